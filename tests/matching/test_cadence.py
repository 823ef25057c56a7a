import numpy as np
import pytest
from matching.scenes import COMB, match

from bluelight.matching.cadence import reporting_intervals_s
from bluelight.matching.tracks import Tracks


def test_a_feed_that_reports_every_two_minutes_with_jitter_has_no_gaps(tmp_path):
    times_s = np.cumsum([0, 118, 125, 120, 131, 112, 121, 140])
    crawl = [(x, 0) for x in range(100, 1501, 200)]  # too slow to bridge a gap
    matched = match(tmp_path, COMB, crawl, times_s=times_s)
    assert matched.parts().length_m.tolist() == [1400]
    assert not matched.links().bridged.any()


@pytest.mark.parametrize("steps_s", [[15, 15, 131, 15], [120, 120, 240, 120]])
def test_a_silence_is_a_gap_if_it_is_long_for_its_own_feed(tmp_path, steps_s):
    points = [(100 + 600 * step, 0) for step in range(5)]
    links = match(tmp_path, COMB, points, times_s=np.cumsum([0, *steps_s])).links()
    assert np.flatnonzero(links.bridged).tolist() == [6, 7, 8, 9]


def test_two_fixes_far_apart_in_time_are_not_a_slow_feed(tmp_path):
    assert match(tmp_path, COMB, [(100, 0), (2900, 0)], times_s=[0, 400]).links().bridged.all()


def test_each_journey_has_its_own_median_interval():
    time_s = np.array([0.0, 10, 20, 900, 1000, 2000, 2060])
    unused = np.zeros(len(time_s))
    tracks = Tracks(first=np.array([0, 4, 5, 7]), time_s=time_s, x=unused, y=unused, heading_deg=unused)
    assert reporting_intervals_s(tracks).tolist() == [10, 0, 60]
