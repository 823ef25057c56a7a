from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bluelight.evaluation.comparison import compare_errors, compare_with_champion, compare_with_curve
from bluelight.evaluation.contenders import Contender
from bluelight.evaluation.gate_checks import MET, GateSettings, checks_against_champion
from bluelight.evaluation.paired import mean_bounds
from bluelight.models.turnout import Turnout

ACTUAL_S = 500.0
REACH_S = 80  # from the ETA to p10 or p90, which holds about 80% of these errors


def equal_models(count=2000, seed=0, own_noise_s=15):
    """The results of two models that share each journey's luck, and add equal noise of their own."""
    rng = np.random.default_rng(seed)
    results = pd.DataFrame({"actual_s": ACTUAL_S, "hour_of_week": rng.integers(168, size=count)})
    results["depart"] = pd.to_datetime(np.sort(rng.integers(30 * 86_400, size=count)), unit="s", utc=True)
    results["vehicle_type"] = rng.choice(["AEU", "FRU"], count, p=[0.9, 0.1])
    luck_s = rng.normal(0, 60, count)
    detour = rng.exponential(0.4, count)
    results["distance-curve/eta_s"] = ACTUAL_S + 2 * luck_s
    for name in ("champion", "best"):
        eta_s = ACTUAL_S + luck_s + rng.normal(0, own_noise_s, count)
        results[f"{name}/eta_s"] = eta_s
        results[f"{name}/p10_s"] = eta_s - REACH_S
        results[f"{name}/p90_s"] = eta_s + REACH_S
        results[f"{name}/irlf"] = detour + rng.exponential(0.15, count)
    return results


def with_errors_times(results, factor):
    return results.assign(**{"best/eta_s": ACTUAL_S + (results["best/eta_s"] - ACTUAL_S) * factor})


def compare(results, *, error_factor=1.0, **settings):
    return compare_errors(with_errors_times(results, error_factor), GateSettings(**settings), seed=0)


def error_is_proved(results):
    """No model is promoted without this, and it is far quicker than the whole gate."""
    return checks_against_champion(results, GateSettings())[0].outcome == MET


@pytest.fixture
def with_curve(results):
    return results.assign(**{"distance-curve/eta_s": results.actual_s.median()})


def assert_refused(comparison, reason):
    assert not comparison.passed
    assert not comparison.undecided
    assert reason in comparison.reason


def test_an_equally_good_model_is_promoted_four_times_in_five_with_2000_journeys():
    assert np.mean([compare(equal_models(seed=seed, own_noise_s=25)).passed for seed in range(20)]) >= 0.8


@pytest.mark.parametrize("count", [50, 200, 2000])
def test_a_model_that_is_a_tenth_worse_is_seldom_promoted(count):
    worse = [with_errors_times(equal_models(count, seed, own_noise_s=40), 1.1) for seed in range(100)]
    assert np.mean([error_is_proved(results) for results in worse]) <= 0.05


def test_a_small_sample_that_shows_no_blunder_proves_nothing():
    """Were one answer in fifty a blunder, 60 journeys would often hold none."""
    results = equal_models(count=60, own_noise_s=0)
    assert compare(results).undecided
    assert compare(equal_models(count=400, own_noise_s=0)).passed


def test_days_that_differ_as_wholes_widen_the_bounds():
    rng = np.random.default_rng(0)
    day = np.repeat(np.arange(10), 100)
    differences = rng.normal(0, 1, 10)[day]
    by_day = mean_bounds(differences, day, confidence=0.95)
    by_journey = mean_bounds(differences, np.zeros_like(day), confidence=0.95)
    assert by_day.high - differences.mean() == pytest.approx(1.833 * differences[::100].std(ddof=1) / np.sqrt(10), 0.01)
    assert by_journey.high - differences.mean() == pytest.approx(1.646 * differences.std(ddof=1) / np.sqrt(1000), 0.01)


@pytest.mark.parametrize("reach_s", [50, 140])
def test_intervals_that_are_too_narrow_or_too_wide_are_refused(reach_s):
    results = equal_models()
    results["best/p10_s"] = results["best/eta_s"] - reach_s
    results["best/p90_s"] = results["best/eta_s"] + reach_s
    assert_refused(compare(results), "intervals")


def test_intervals_that_mend_the_champions_pass():
    results = equal_models()
    results["champion/p90_s"] = results["champion/eta_s"]
    results["best/p90_s"] += 10
    assert compare(results).passed


def test_worse_routes_are_refused():
    results = equal_models()
    results["best/irlf"] *= 1.3
    assert_refused(compare(results), "routes")
    assert compare(results.assign(**{"champion/irlf": np.nan})).passed  # as after a change of road file


def test_more_unanswered_queries_are_refused_though_the_error_is_lower():
    results = equal_models()
    results.loc[::25, "best/eta_s"] = np.nan
    assert_refused(compare(results, error_factor=0.3), "unanswered")


def test_no_model_may_be_worse_than_a_distance_curve():
    results = equal_models()
    assert compare_with_curve(results, GateSettings()).passed
    results["distance-curve/eta_s"] = ACTUAL_S + 0.7 * (results["best/eta_s"] - ACTUAL_S)
    assert_refused(compare_with_curve(results, GateSettings()), "distance curve")
    assert_refused(compare(results), "distance curve")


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
    assert comparison.undecided
    assert "there are 20 so far" in comparison.reason


def test_a_challenger_gains_nothing_by_a_smaller_map(model, with_curve, later_drives, network):
    cropped = with_curve.assign(on_map=with_curve.index % 2 == 0)
    cropped["best/eta_s"] = cropped["best/eta_s"].where(cropped.on_map)
    comparison = compare_with_champion(cropped, later_drives, network, Contender(model), GateSettings(), seed=0)
    assert_refused(comparison, "on all journeys")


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


def test_the_champion_is_not_scored_on_journeys_that_it_trained_on(model, with_curve, later_drives, network):
    refitted = replace(model, trained_until_s=np.sort(later_drives.depart_s)[-61], turnout=Turnout((1000.0, 1000.0)))

    def overall(champion):
        return compare_with_champion(with_curve, later_drives, network, champion, GateSettings(), seed=0).slices[0]

    alone = overall(Contender(refitted))
    assert alone["journeys"] == 60
    with_stand_in = overall(Contender(refitted, stand_in=model))
    assert with_stand_in["journeys"] == len(later_drives)
    assert with_stand_in["challenger_mae_s"] < with_stand_in["champion_mae_s"] < alone["champion_mae_s"] / 2


def test_routes_are_compared_only_on_one_road_file(model, later_drives, network):
    drives = later_drives[:30]
    assert Contender(model).answers(drives, network, name="x")["x/irlf"].notna().any()
    other_roads = replace(network, length_m=network.length_m + 1)
    assert Contender(model).answers(drives, other_roads, name="x")["x/irlf"].isna().all()
