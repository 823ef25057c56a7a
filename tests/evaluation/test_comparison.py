from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bluelight.evaluation.comparison import GateSettings, compare_errors, compare_with_champion
from bluelight.files.times import epoch_seconds

ACTUAL_S = 500.0


def equal_models(count=2000, seed=0):
    """The results of two models that share each journey's luck, and add equal noise of their own."""
    rng = np.random.default_rng(seed)
    results = pd.DataFrame({"actual_s": ACTUAL_S, "hour_of_week": rng.integers(168, size=count)})
    results["vehicle_type"] = rng.choice(["AEU", "FRU"], count, p=[0.9, 0.1])
    luck_s = rng.normal(0, 60, count)
    results["champion/eta_s"] = ACTUAL_S + luck_s + rng.normal(0, 15, count)
    results["best/eta_s"] = ACTUAL_S + luck_s + rng.normal(0, 15, count)
    return results


def compare(results, *, error_factor=1.0, **settings):
    """The challenger's errors are first multiplied by `error_factor`."""
    results = results.copy()
    results["best/eta_s"] = ACTUAL_S + (results["best/eta_s"] - ACTUAL_S) * error_factor
    return compare_errors(results, GateSettings(**settings), seed=0)


def assert_refused(comparison, reason):
    assert not comparison.passed
    assert reason in comparison.reason


def test_an_equal_model_passes():
    for seed in range(10):
        assert compare(equal_models(count=500, seed=seed)).passed


def test_a_model_that_is_worse_overall_is_refused():
    assert_refused(compare(equal_models(), error_factor=1.1), "on all journeys")


def test_a_model_that_is_worse_for_one_vehicle_type_is_refused():
    results = equal_models()
    error_factor = np.where(results.vehicle_type == "FRU", 1.3, 0.8)
    assert_refused(compare(results, error_factor=error_factor), "on FRU journeys")


def test_a_model_that_is_worse_at_one_time_of_day_is_refused():
    results = equal_models()
    in_rush_hour = (results.hour_of_week % 24).between(7, 9)
    assert_refused(compare(results, error_factor=np.where(in_rush_hour, 1.3, 0.9)), "from 07:00 to 10:00")


def test_too_few_journeys_are_not_judged():
    comparison = compare(equal_models(count=20), error_factor=0.1)
    assert not comparison.passed
    assert comparison.reason.startswith("only 20 held-out")


def test_a_challenger_gains_nothing_by_a_smaller_map(model, results):
    cropped = results.assign(on_map=results.index % 2 == 0)
    cropped["best/eta_s"] = cropped["best/eta_s"].where(cropped.on_map)
    assert not compare_with_champion(cropped, model, GateSettings(), seed=0).passed


def test_a_loss_within_the_tolerance_passes():
    assert compare(equal_models(), error_factor=1.1, tolerance=0.15).passed


def test_a_slice_with_too_few_journeys_is_not_judged():
    results = equal_models()
    error_factor = np.where(results.vehicle_type == "FRU", 1.3, 0.8)
    assert compare(results, error_factor=error_factor, min_journeys=500).passed


def test_more_slices_make_each_interval_wider():
    def overall_width_s(comparison):
        return comparison.slices[0]["change_high_s"] - comparison.slices[0]["change_low_s"]

    one_slice = compare(equal_models(), min_journeys=2000)
    eight_slices = compare(equal_models())
    # The normal quantiles for tails of 5% and of 5% / 8.
    assert overall_width_s(eight_slices) / overall_width_s(one_slice) == pytest.approx(2.498 / 1.645, rel=0.1)


def test_the_champion_is_not_scored_on_journeys_that_it_trained_on(model, results):
    depart_s = np.sort(epoch_seconds(results.depart))
    champion = replace(model, trained_until_s=depart_s[-61])
    assert compare_with_champion(results, champion, GateSettings(), seed=0).slices[0]["journeys"] == 60
