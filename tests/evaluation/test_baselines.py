from dataclasses import replace

import numpy as np
import pytest

import bluelight
from bluelight.evaluation.baselines import DistanceCurve
from bluelight.evaluation.names import BASELINES
from bluelight.evaluation.summary import format_scores


def with_times(drives, actual_s):
    return replace(drives, journeys=drives.journeys.assign(actual_s=actual_s))


def baseline_etas(model, drives, training):
    results = bluelight.evaluate_journeys(model, drives, methods=[], training=training)
    return results[[f"{name}/eta_s" for name in BASELINES]]


def test_the_curve_shrugs_off_late_button_presses_and_goes_on_beyond_its_data():
    rng = np.random.default_rng(0)
    straight_m = rng.uniform(0, 5000, 8000)
    late_s = np.where(rng.random(8000) < 0.03, 5000, 0)
    curve = DistanceCurve.fit(straight_m, 60 + straight_m / 10 + rng.normal(0, 10, 8000) + late_s)
    assert curve.seconds(np.array([500, 3000, 9000])) == pytest.approx([110, 360, 960], rel=0.04)


def test_the_curve_never_falls():
    rng = np.random.default_rng(0)
    curve = DistanceCurve.fit(rng.uniform(0, 5000, 500), rng.uniform(100, 500, 500))
    assert np.diff(curve.seconds(np.linspace(0, 9000, 200))).min() >= 0


def test_baselines_learn_nothing_from_the_held_out_times(model, drives, later_drives):
    usual = baseline_etas(model, later_drives, drives)
    assert baseline_etas(model, with_times(later_drives, 9999.0), drives).equals(usual)


def test_boosting_learns_what_the_curve_cannot(model, drives, later_drives):
    def timed_by_vehicle(of):
        return with_times(of, np.where(of.journeys.vehicle_type == "FRU", 200.0, 400.0))

    held_out = timed_by_vehicle(later_drives)
    etas = baseline_etas(model, held_out, timed_by_vehicle(drives))
    curve_mae_s, boosting_mae_s = etas.sub(held_out.journeys.actual_s, axis=0).abs().mean()
    assert boosting_mae_s < curve_mae_s / 5


@pytest.mark.parametrize("count", [1, 5, 45])
def test_a_few_training_journeys_are_enough(model, drives, later_drives, count):
    assert (baseline_etas(model, later_drives, drives[drives.timed][:count]) > 0).all(axis=None)


def test_baselines_are_marked_and_have_no_route_scores(model, drives, later_drives):
    results = bluelight.evaluate_journeys(model, later_drives, methods=["best"], training=drives)
    scores = bluelight.score_methods(results)
    assert list(scores) == ["best", *BASELINES]
    for name in BASELINES:
        assert scores[name]["baseline"] == 1
        assert not [score for score in scores[name] if score.startswith(("irlf", "seen_"))]
        gain_s = scores[name]["mae_s"] - scores["best"]["mae_s"]
        assert scores["best"][f"gain_s/{name}"] == pytest.approx(gain_s, abs=1e-4)
    text = format_scores(scores)
    assert "distance-curve (baseline)" in text
    assert "below that of distance-curve" in text
    assert "nan" not in text


def test_a_baseline_is_not_a_method(model):
    with pytest.raises(bluelight.InputError, match="there is no method"):
        model.method("distance-curve")
