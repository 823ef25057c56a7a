"""Which roads a path prefers."""

import numpy as np
import pytest
from helpers import ONE_WAY, STREET, grid_ways
from matching.scenes import match

import bluelight


def test_a_run_against_a_one_way_is_matched_and_flagged(tmp_path):
    ways = [*grid_ways(2, 600), ([(0, 0), (-900, 0)], STREET), ([(1500, 0), (600, 0)], ONE_WAY)]
    points = [(x, 0) for x in range(100, 1301, 150)]
    assert match(tmp_path, ways, points).parts()[["length_m", "contraflow_m"]].to_numpy().tolist() == [[1200, 700]]
    legal_only = bluelight.MatchSettings(contraflow=False)
    assert match(tmp_path, ways, points, settings=legal_only).parts().contraflow_m.sum() == 0


def test_between_sparse_fixes_the_main_road_beats_a_slightly_shorter_side_street(tmp_path):
    main = ([(-500, 0), (0, 0), (500, 150), (1000, 0), (1500, 0)], {"highway": "primary"})
    side = ([(0, 0), (1000, 0)], STREET)
    parts = match(tmp_path, [main, side], [(-100, 0), (1100, 0)], times_s=[0, 90]).parts()
    assert parts.length_m.tolist() == pytest.approx([200 + 2 * np.hypot(500, 150)], abs=1)


def test_with_no_road_classes_a_through_road_beats_a_shorter_cut_through_back_streets(tmp_path):
    through = [[(-2000, 0), (0, 0), (400, 0), (2000, 0)], [(400, 0), (400, 400), (400, 2000)]]
    cut = [[(0, 0), (60, 170)], [(60, 170), (230, 230)], [(230, 230), (400, 400)]]
    stubs = [[(60, 170), (80, 230)], [(230, 230), (290, 250)]]
    ways = [(points, STREET) for points in through + cut + stubs]
    parts = match(tmp_path, ways, [(-200, 0), (400, 600)], times_s=[0, 90]).parts()
    assert parts.length_m.tolist() == [1200]
