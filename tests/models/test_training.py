import numpy as np
from helpers import QUICK

import bluelight


def test_on_later_synthetic_journeys_each_step_up_is_better(results):
    scores = bluelight.score_methods(results)
    assert scores["best"]["irlf"] < scores["blrcm"]["irlf"] < scores["metric-2"]["irlf"]
    assert abs(scores["metric-5-corrected"]["bias_s"]) < abs(scores["metric-5"]["bias_s"])
    assert 0.7 < scores["best"]["coverage_80"] < 0.92
    for _, journeys in results.groupby("vehicle_type"):
        scores = bluelight.score_methods(journeys)
        assert scores["best"]["mae_s"] < scores["hybrid"]["mae_s"]


def test_with_200_journeys_best_is_no_worse_than_corrected_metric_2(network, drives, later_drives):
    few = drives.sample(200, np.random.default_rng(0))
    model = bluelight.fit_model(
        network, few, timezone="Europe/London", settings=bluelight.ModelSettings(tuning=QUICK["tuning"])
    )
    scores = bluelight.score_methods(
        bluelight.evaluate_journeys(model, later_drives, methods=["best", "metric-2-corrected"])
    )
    assert scores["best"]["mae_s"] <= scores["metric-2-corrected"]["mae_s"]
