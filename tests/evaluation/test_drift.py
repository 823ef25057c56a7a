import pandas as pd
import pytest

from bluelight.evaluation.drift import ChampionMae, DriftSettings, find_drift

USUAL = {"journeys": 1000, "fix_interval_s": 15, "speed_mph": 20}


def flagged(months, **options):
    entries = find_drift(months, DriftSettings(), **options)
    return [(entry["month"], entry["measure"], entry["change"]) for entry in entries if entry["drifted"]]


def test_drift_is_measured_against_earlier_months():
    months = {"2024-01": USUAL, "2024-02": USUAL, "2024-03": USUAL | {"fix_interval_s": 30, "speed_mph": 19}}
    assert flagged(months, champion_mae_s=ChampionMae(when_registered=50, now=75)) == [
        ("2024-03", "fix_interval_s", 1),
        ("2024-03", "champion_mae_s", 0.5),
    ]


def test_a_fall_is_flagged_as_a_rise_is():
    assert flagged({"2024-01": USUAL, "2024-02": USUAL | {"journeys": 500}}) == [("2024-02", "journeys", -0.5)]


def test_a_month_without_gps_is_judged_on_what_it_has():
    months = {"2024-01": USUAL, "2024-02": {"journeys": 500}, "2024-03": {}}
    assert flagged(months, champion_mae_s=ChampionMae(when_registered=50, now=75)) == [
        ("2024-02", "journeys", -0.5),
        ("2024-03", "champion_mae_s", 0.5),
    ]


def test_responses_are_judged_by_the_limits_for_journeys_and_speed():
    usual = {"responses": 1000, "response_speed_mph": 16}
    months = {"2024-01": usual, "2024-02": {"responses": 750, "response_speed_mph": 12}}
    assert flagged(months) == [("2024-02", "response_speed_mph", -0.25)]


def span_s(first, last):
    return pd.Timestamp(first, tz="UTC").timestamp(), pd.Timestamp(last, tz="UTC").timestamp()


def test_rows_that_spill_past_midnight_are_not_the_month_that_is_judged():
    months = {
        "2023-12": {"journeys": 2},
        "2024-01": USUAL,
        "2024-02": USUAL | {"speed_mph": 10},
        "2024-03": {"journeys": 3},
    }
    options = {"span_s": span_s("2023-12-31 23:00", "2024-03-01 01:00"), "champion_mae_s": ChampionMae(50, now=75)}
    assert flagged(months, **options) == [("2024-02", "speed_mph", -0.5), ("2024-02", "champion_mae_s", 0.5)]


def test_part_of_a_month_is_judged_by_its_journeys_a_day():
    def changes(in_a_week):
        months = {"2024-01": USUAL | {"journeys": 310}, "2024-02": USUAL, "2024-03": USUAL | {"journeys": in_a_week}}
        return [change for _, _, change in flagged(months, span_s=span_s("2024-01-22 09:20", "2024-03-08"))]

    assert changes(240) == []
    assert changes(113) == [pytest.approx(-0.5, abs=0.01)]
