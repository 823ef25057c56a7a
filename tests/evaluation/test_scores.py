import numpy as np
import pandas as pd
import pytest

import bluelight
from bluelight.evaluation.summary import format_scores


def score_errors(error_s, method="m"):
    results = {
        "actual_s": 500.0,
        f"{method}/eta_s": 500 + error_s,
        f"{method}/seen_s": np.nan,
        f"{method}/irlf": np.nan,
    }
    return bluelight.score_methods(pd.DataFrame(results))


def test_scores_by_hand_with_an_unanswered_journey_counted_as_zero():
    columns = {
        "actual_s": [100, 200, 300],
        "m/eta_s": [130, 100, None],
        "m/seen_s": [110, None, 290],
        "m/irlf": [0.2, None, 1],
    }
    scores = bluelight.score_methods(pd.DataFrame(columns, dtype=float))["m"]
    expected = {
        "unanswered": 1,
        "mae_s": 430 / 3,
        "bias_s": -370 / 3,
        "sd_s": np.std([30, -100, -300], ddof=1),
        "mape": 0.6,
        "within_60s": 1 / 3,
        "irlf": 0.6,
        "seen_mae_s": 10,
        "seen_bias_s": 0,
    }
    assert {name: scores[name] for name in expected} == pytest.approx(expected)


def test_the_bootstrap_interval_is_the_textbook_one_for_a_normal_mean():
    error_s = np.random.default_rng(0).normal(0, 50, 2500)  # the standard error of their mean is 1
    scores = score_errors(error_s)["m"]
    assert scores["bias_s_high"] - scores["bias_s_low"] == pytest.approx(2 * 1.96, rel=0.1)


def test_the_table_stays_in_line_for_a_method_with_a_long_name():
    scores = score_errors(np.arange(10.0), method="a-metric-with-a-very-long-name")
    heading, row = format_scores(scores).splitlines()[:2]
    assert len(row) == len(heading)
