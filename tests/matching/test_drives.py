import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import ONE_WAY, STREET, make_log, make_network, metres
from matching.scenes import ALONG, COMB

import bluelight
from bluelight.matching.drives import Drives


def test_neither_a_gap_nor_a_winding_road_teaches_an_impossible_speed(tmp_path):
    winding = [(1000, 0), (1000, 300), (1100, 300), (1100, 0)]
    ways = [
        ([(x, 0) for x in range(0, 1001, 100)], STREET),
        (winding, STREET),
        ([(x, 0) for x in range(1100, 3001, 100)], STREET),
    ]
    ways += [([(x, 0), (x, -60)], STREET) for x in range(100, 3000, 100)]
    points = [(x, 0) for x in (50, 200, 350, 500, 650, 800, 950, 1150, 1300, 1450, 2550, 2700, 2850)]
    log = make_log(points, times_s=[*range(0, 150, 15), 285, 300, 315])
    drives = bluelight.prepare_drives(log, make_network(tmp_path, ways))
    mps = drives.routes.leg_m / drives.seconds
    assert mps.max() > 50  # the winding stretch, if the clock were right
    assert np.isclose(mps, 1100 / 150, atol=0.01).sum() >= 9  # the gap
    assert 9.9 < mps[drives.teaches].min() < mps[drives.teaches].max() < 20


def test_matched_lengths_are_the_synthetic_truth(city, later_drives):
    truth = pd.read_csv(city.truths[2]).set_index("id").loc[later_drives.journeys.incident_id]
    projection_scale = 1.0075  # of the tests' projection, at the synthetic city
    true_m = np.array([shapely.LineString(metres(wkt)).length for wkt in truth.geometry]) / projection_scale
    assert np.median(np.abs(later_drives.routes.length_m / true_m - 1)) < 0.01
    error_s = np.abs(later_drives.journeys.actual_s.to_numpy() - truth.actual_s)
    assert np.mean(error_s <= 15) > 0.95  # late presses are trimmed


@pytest.mark.parametrize(
    ("stretches", "reason"),
    [
        ([(0, 700), (800, 1500)], "matched only in separate parts"),
        ([(0, 1000)], "its start or end matches no road"),
    ],
)
def test_an_incomplete_journey_has_a_reason_and_no_true_route(tmp_path, stretches, reason):
    ways = [([(start, 0), (end, 0)], STREET) for start, end in stretches]
    drives = bluelight.prepare_drives(make_log(ALONG), make_network(tmp_path, ways))
    assert drives.journeys.incomplete_as.tolist() == [reason]
    assert drives.routes.found.tolist() == [True]
    assert drives.true_routes.found.tolist() == [False]


def test_driving_against_a_one_way_teaches_no_speed_and_cannot_be_asked_of_a_router(tmp_path):
    ways = [
        ([(600, 0), (0, 0)], ONE_WAY),
        ([(600, 0), (1200, 0)], STREET),
        ([(1800, 0), (1200, 0)], ONE_WAY),
        ([(1800, 0), (2400, 0)], STREET),
    ]
    network = make_network(tmp_path, ways)
    drives = bluelight.prepare_drives(make_log([(x, 0) for x in range(50, 2400, 150)]), network)
    assert (drives.routes.link >= network.link_count).tolist() == [True, False, True, False]
    assert drives.teaches.tolist() == [False, True, False, True]
    assert drives.complete.tolist() == [True]
    assert drives.routable(network).tolist() == [False]


def test_drives_are_loaded_as_they_were_saved(tmp_path):
    saved = bluelight.prepare_drives(make_log(ALONG), make_network(tmp_path, COMB))
    saved.save(tmp_path)
    loaded = Drives.load(tmp_path)
    assert list(loaded.journeys) == list(saved.journeys)
    for name in ("first", "link", "from_m", "to_m"):
        np.testing.assert_array_equal(getattr(loaded.routes, name), getattr(saved.routes, name))
    for name in ("entry_s", "seconds", "teaches"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(saved, name))
