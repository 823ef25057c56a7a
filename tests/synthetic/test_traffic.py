import numpy as np
import pandas as pd
import pytest

MONDAY = 0
SUNDAY = 6 * 24


@pytest.fixture(scope="module")
def routes(fleet):
    return fleet.drive_month(pd.Period("2024-01"), 200, np.random.default_rng(0)).routes


def expected_s(fleet, routes, hour_of_week, *, is_fru=False):
    times = fleet.traffic.expected(routes, np.full(len(routes), hour_of_week), np.full(len(routes), is_fru))
    return routes.total(times.moving_s + times.wait_s)


def test_only_weekdays_have_a_rush_hour(fleet, routes):
    night_s = expected_s(fleet, routes, MONDAY + 3.0).sum()
    assert expected_s(fleet, routes, MONDAY + 8.3).sum() > 1.25 * night_s
    assert expected_s(fleet, routes, SUNDAY + 8.3).sum() < 1.15 * night_s


def test_a_car_is_quicker_than_an_ambulance(fleet, routes):
    ambulance_s = expected_s(fleet, routes, MONDAY + 12.0)
    car_s = expected_s(fleet, routes, MONDAY + 12.0, is_fru=True)
    np.testing.assert_allclose(ambulance_s / car_s, 1.15)


def test_luck_averages_out_to_the_expected_time(fleet):
    journeys = fleet.drive_month(pd.Period("2024-01"), 400, np.random.default_rng(0))
    ratio = journeys.actual_s / journeys.table.expected_s
    urgent = journeys.table.category != "C"
    assert ratio[urgent].mean() == pytest.approx(1, abs=0.05)
    assert ratio[~urgent].mean() > 1.3
