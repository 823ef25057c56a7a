from dataclasses import replace

import numpy as np
import pytest
from helpers import grid_ways, make_network

import bluelight
from bluelight.models.grid import Grid
from bluelight.models.metrics.settings import SpeedSettings
from bluelight.models.sums import SpeedSums, sum_keys


def test_ring_speeds_equal_a_plain_search(network):
    rng = np.random.default_rng(0)
    grid = Grid.over(network, 300)
    driven_m = rng.uniform(0, 400, len(grid.zones)) * (rng.random(len(grid.zones)) < 0.2)
    driven_s = driven_m / rng.uniform(3, 20, len(grid.zones))

    def plain(zone):
        ring = np.abs(grid.zones[:, 1:] - zone[1:]).max(axis=1)
        for radius in range(ring.max() + 1):
            near = (grid.zones[:, 0] == zone[0]) & (ring <= radius)
            if driven_m[near].sum() >= 300:
                return driven_m[near].sum() / driven_s[near].sum()
        return np.nan

    np.testing.assert_allclose(
        grid.ring_speeds(driven_m, driven_s, min_metres=300), [plain(zone) for zone in grid.zones]
    )


def test_each_metric_falls_back_as_the_thesis_says(tmp_path):
    network = make_network(tmp_path, grid_ways())
    a, b, never = np.flatnonzero(np.isclose(network.length_m, 200, atol=0.1))[:3]
    monday, tuesday, wednesday, night = 8, 32, 56, 3
    slot, link, seconds = np.array(
        [(monday, a, 10), (monday, a, 30), (monday, b, 50), (tuesday, a, 70), (night, b, 5)]
    ).T
    sums = SpeedSums.of_rows(sum_keys(slot, link), np.full(5, 200.0), seconds * 1.0, np.ones(5, dtype=int))
    model = bluelight.Model(network, sums=sums, speeds=SpeedSettings(cell_m=5000, min_metres=1, min_passes=0.01))

    def time_s(method, link, slot):
        return model.method(method).choice(slot).link[link]

    assert time_s("metric-1", never, 100) == pytest.approx(33, rel=1e-3)
    assert time_s("metric-3", never, wednesday) == pytest.approx(40, rel=1e-3)
    assert [time_s("metric-4", never, slot) for slot in (monday, tuesday, wednesday, 12)] == pytest.approx(
        [30, 70, 40, 33], rel=1e-3
    )
    assert [time_s("metric-5", link, monday) for link in (a, b, never)] == pytest.approx([20, 50, 30], rel=1e-3)


def test_a_link_needs_enough_passes_and_each_vehicle_type_has_its_own_speeds(tmp_path):
    network = make_network(tmp_path, grid_ways())
    a, b = np.flatnonzero(np.isclose(network.length_m, 200, atol=0.1))[:2]
    car = 168 + 8
    slot, link, seconds = np.array([(8, a, 10), (8, b, 40), (8, b, 40), (car, a, 5)]).T
    sums = SpeedSums.of_rows(sum_keys(slot, link), np.full(4, 200.0), seconds * 1.0, np.ones(4, dtype=int))
    settings = SpeedSettings(cell_m=5000, min_metres=1, min_passes=2)
    model = bluelight.Model(network, vehicles=("AEU", "FRU"), sums=sums, speeds=settings)
    assert model.method("metric-5").choice(8).link[[a, b]] == pytest.approx([30, 40], rel=1e-3)
    assert model.method("metric-3").choice(car).link[b] == pytest.approx(5, rel=1e-3)


@pytest.mark.parametrize(("intercept_s", "expected_s"), [(-50, [0, 0.1, 50]), (50, [0, 10, 150])])
def test_a_correction_keeps_a_very_short_route_short_and_positive(tmp_path, intercept_s, expected_s):
    network = make_network(tmp_path, grid_ways())
    model = bluelight.Model(network, corrections={"metric-2-corrected": (1.0, intercept_s)})
    assert model.method("metric-2-corrected").corrected(np.array([0, 1, 100.0])) == pytest.approx(expected_s)


def test_the_hybrid_takes_the_blrcms_route_and_metric_5s_time(model, later_drives):
    hybrid = model.route(later_drives.journeys, method="hybrid")
    blrcm = model.route(later_drives.journeys, method="blrcm")
    assert hybrid.routes.link.tolist() == blrcm.routes.link.tolist()
    assert (
        hybrid.estimate.eta_s.tolist() == model.method("metric-5").estimate(blrcm.queries, blrcm.routes).eta_s.tolist()
    )


@pytest.mark.parametrize("method", ["metric-3", "metric-4", "metric-5"])
def test_routes_are_chosen_by_the_same_times_that_each_link_has_when_asked_alone(model, method):
    model = replace(model, speeds=SpeedSettings(min_passes=0.5))
    method = model.method(method)
    link = np.random.default_rng(0).permutation(model.network.link_count)
    for slot in range(0, model.slots, 11):
        alike = int(method.choice_slots(np.array([slot]))[0])
        asked_alone_s = method.route_by.seconds(link, np.full(len(link), slot))
        np.testing.assert_array_equal(method.choice(alike).link[link], asked_alone_s)
