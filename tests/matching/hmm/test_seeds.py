"""Waiting, and turning back."""

import pytest
import shapely
from helpers import metres
from matching.scenes import COMB, match


def test_a_stopped_vehicle_drifting_backwards_makes_no_loop_and_keeps_its_waiting_time(tmp_path):
    stop = [(500, 2), (494, -3), (488, 1), (481, 4), (490, -2), (478, 0)]
    matched = match(tmp_path, COMB, [(200, 0), (350, 0), *stop, (650, 0), (790, 0)])
    assert matched.parts().length_m.tolist() == [590]
    slowest = matched.links().seconds.max()
    assert slowest == pytest.approx(10 + 75 + 10, abs=1)


def test_drift_back_across_a_junction_makes_no_loop(tmp_path):
    points = [(100, 0), (250, 0), (405, 0), (396, 3), (390, -2), (403, 5), (550, 0), (700, 0)]
    assert match(tmp_path, COMB, points).parts().length_m.tolist() == [600]


@pytest.mark.parametrize(
    ("up_side_street", "length_m"),
    [([(400, 140), (400, 290), (400, 150)], 1200), ([(400, 100), (400, 160), (400, 70)], 920)],
)
def test_a_real_u_turn_up_a_side_street_is_kept(tmp_path, up_side_street, length_m):
    points = [(100, 0), (250, 0), (390, 0), *up_side_street, (420, 0), (560, 0), (700, 0)]
    parts = match(tmp_path, COMB, points).parts()
    assert parts.length_m.tolist() == [length_m]
    assert shapely.LineString(metres(parts.geometry[0])).length == pytest.approx(length_m, abs=0.5)


def test_a_waiting_vehicle_stays_where_it_stopped(tmp_path):
    fixes = match(tmp_path, COMB, [(200, 0), (350, 0), (500, 0), (490, 0), (480, 0), (650, 0)]).fixes()
    assert fixes.offset_m[2:5].tolist() == [100, 100, 100]
