from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bluelight
from bluelight.evaluation.comparison import GateSettings, compare_errors, compare_with_champion
from bluelight.evaluation.drift import DriftSettings, find_drift
from bluelight.evaluation.scores import format_scores
from bluelight.models.model import RoutingSettings
from bluelight.pipeline.dag.stages.split import held_out_from


def test_scores_by_hand_with_an_unanswered_journey_counted_as_zero():
    columns = {
        "actual_s": [100, 200, 300],
        "m/eta_s": [130, 100, None],
        "m/seen_s": [110, None, 290],
        "m/irlf": [0.2, None, 1],
    }
    scores = bluelight.score_methods(pd.DataFrame(columns, dtype=float))["m"]
    expected = {
        "unanswered": 1, "mae_s": 430 / 3, "bias_s": -370 / 3, "sd_s": np.std([30, -100, -300], ddof=1), "mape": 0.6,
        "within_60s": 1 / 3, "irlf": 0.6, "seen_mae_s": 10, "seen_bias_s": 0,
    }  # fmt: skip
    assert {name: scores[name] for name in expected} == pytest.approx(expected)


def test_a_journey_off_the_map_is_counted_and_not_scored_but_an_unanswered_one_on_it_is(model, later_drives):
    journeys = later_drives.journeys
    far = journeys.index < 20
    moved = replace(later_drives, journeys=journeys.assign(to_lat=journeys.to_lat.mask(far, journeys.to_lat + 1)))
    results = bluelight.evaluate_journeys(model, moved, methods=["best"])
    scores = bluelight.score_methods(results)["best"]
    assert (scores["journeys"], scores["off_map"], scores["unanswered"]) == (len(journeys) - 20, 20, 0)
    assert scores["mae_s"] == pytest.approx((results["best/eta_s"] - results.actual_s)[~far].abs().mean())
    assert "outside the road network" in format_scores({"best": scores})
    assert compare_with_champion(results, model, GateSettings(), seed=0).slices[0]["journeys"] == len(journeys) - 20

    fussy = replace(model, routing=RoutingSettings(max_snap_m=3))
    scores = bluelight.score_methods(bluelight.evaluate_journeys(fussy, moved, methods=["best"]))["best"]
    assert (scores["off_map"], scores["unanswered"] > 50) == (20, True)


def test_a_challenger_gains_nothing_by_a_smaller_map(model, results):
    cropped = results.assign(on_map=results.index % 2 == 0)
    cropped["best/eta_s"] = cropped["best/eta_s"].where(cropped.on_map)
    assert not compare_with_champion(cropped, model, GateSettings(), seed=0).passed


def test_the_bootstrap_interval_is_the_textbook_one_for_a_normal_mean():
    error_s = np.random.default_rng(0).normal(0, 50, 2500)
    scores = bluelight.score_methods(
        pd.DataFrame({"actual_s": 500.0, "m/eta_s": 500 + error_s, "m/seen_s": np.nan, "m/irlf": np.nan})
    )["m"]
    assert scores["bias_s_high"] - scores["bias_s_low"] == pytest.approx(2 * 1.96, rel=0.1)


def compare(worsen=lambda rows: 1.0, count=2000, seed=0):
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame(
        {
            "actual_s": 500.0,
            "hour_of_week": rng.integers(168, size=count),
            "vehicle_type": rng.choice(["AEU", "FRU"], count, p=[0.9, 0.1]),
        }
    )
    luck_s = rng.normal(0, 60, count)
    rows["champion/eta_s"] = 500 + luck_s + rng.normal(0, 15, count)
    rows["best/eta_s"] = 500 + (luck_s + rng.normal(0, 15, count)) * worsen(rows)
    return compare_errors(rows, GateSettings(), seed=0)


def test_the_gate_passes_an_equal_model():
    assert all(compare(count=500, seed=seed).passed for seed in range(10))


@pytest.mark.parametrize(
    ("worsen", "reason"),
    [
        (lambda rows: 1.1, "on all journeys"),
        (lambda rows: np.where(rows.vehicle_type == "FRU", 1.3, 0.8), "on FRU journeys"),
        (lambda rows: np.where((rows.hour_of_week % 24).between(7, 9), 1.3, 0.9), "from 07:00 to 10:00"),
    ],
)
def test_the_gate_refuses_a_model_that_is_worse_overall_or_in_a_slice(worsen, reason):
    comparison = compare(worsen)
    assert not comparison.passed
    assert reason in comparison.reason


def test_the_gate_refuses_to_judge_on_too_few_journeys():
    comparison = compare(lambda rows: 0.1, count=20)
    assert (comparison.passed, comparison.reason[:16]) == (False, "only 20 held-out")


def test_drift_is_measured_against_earlier_months():
    usual = {"journeys": 1000, "fix_interval_s": 15, "speed_mph": 20}
    months = {"2024-01": usual, "2024-02": usual, "2024-03": usual | {"fix_interval_s": 30, "speed_mph": 19}}
    flagged = [entry for entry in find_drift(months, DriftSettings(), champion_mae_s=(50, 75)) if entry["drifted"]]
    assert [(entry["month"], entry["measure"], entry["change"]) for entry in flagged] == [
        ("2024-03", "fix_interval_s", 1), ("2024-03", "champion_mae_s", 0.5),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("spans", "expected"),
    [
        ({"2024-01": (0, 700), "2024-02": (0, 600)}, ("2024-02-01", "2024-02")),
        ({"2024-01": (0, 100)}, ("2024-01-04 08:00", "the last fifth of 2024-01")),
        ({"2024-01": (0, 700), "2024-02": (0, 690), "2024-03": (0, 4)}, ("2024-02-01", "2024-02")),
        ({"2024-01": (742, 744), "2024-02": (0, 98)}, ("2024-02-04 06:00", "the last fifth of 2024-02")),
    ],
)
def test_the_newest_real_month_is_held_out(spans, expected):
    departures = {
        month: pd.Timestamp(month, tz="UTC").timestamp() + 3600.0 * np.arange(*hours) for month, hours in spans.items()
    }
    assert held_out_from(departures) == (pd.Timestamp(expected[0], tz="UTC").timestamp(), expected[1])
