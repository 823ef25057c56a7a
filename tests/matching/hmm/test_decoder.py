"""Trying a journey again, with a wider search or more room."""

import numpy as np
import pandas as pd
from helpers import ONE_WAY, STREET, grid_ways
from matching.scenes import ALONG, MAIN, match

from bluelight.matching.hmm import decoder


def test_a_path_trapped_on_the_wrong_carriageway_breaks_away(tmp_path):
    """A ramp that the map lacks ends beside the far carriageway, and nothing crosses to the right one for 6 km."""
    ways = [([(0, 600), (0, 150)], STREET), ([(6000, 0), (-500, 0)], ONE_WAY), ([(-500, -30), (6000, -30)], ONE_WAY)]
    ramp = [(0, y) for y in range(600, -31, -15)]
    motorway = [(x, -30) for x in range(25, 5000, 25)]
    parts = match(tmp_path, ways, ramp + motorway, times_s=np.arange(len(ramp) + len(motorway))).parts()
    assert parts.contraflow_m.sum() < 100
    assert parts.length_m.iloc[-1] > 4900


def test_gps_that_leans_toward_a_parallel_road_breaks_no_journey(tmp_path):
    ways = [MAIN, ([(1000, 20), (3000, 20)], STREET)]
    points = [(x, 0 if x < 1000 else 18) for x in range(0, 2801, 10)]
    parts = match(tmp_path, ways, points, times_s=np.arange(len(points))).parts()
    assert parts.length_m.tolist() == [2800]


def test_running_out_of_room_does_not_change_the_answer(tmp_path, monkeypatch):
    points = [(30, 0), (400, 130), (800, 650)]
    roomy = match(tmp_path, grid_ways(), points, times_s=[0, 60, 120]).links()
    monkeypatch.setattr(decoder, "_ROOM_PER_FIX_OF_LONGEST", 0)
    monkeypatch.setattr(decoder, "_ROOM_PER_FIX", 1)
    cramped = match(tmp_path, grid_ways(), points, times_s=[0, 60, 120]).links()
    assert len(roomy) == 8
    pd.testing.assert_frame_equal(cramped, roomy)


def test_a_journey_that_breaks_is_tried_again_with_roads_further_off(tmp_path):
    """For four fixes, a road that joins nothing is so much nearer that the main road is at first no candidate."""
    island = ([(450, 45), (1000, 45)], STREET)
    points = [(x, 42 if 450 < x < 1000 else 0) for x, _ in ALONG]
    assert match(tmp_path, [MAIN, island], points).parts().length_m.tolist() == [1350]
