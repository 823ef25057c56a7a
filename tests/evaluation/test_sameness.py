import numpy as np
import pandas as pd
import pytest

import bluelight
from bluelight.evaluation.summary import describe_sameness


@pytest.mark.parametrize(("differing", "is_same"), [(0, True), (4, True), (40, False)])
def test_two_methods_are_the_same_if_only_a_handful_of_answers_differ(differing, is_same):
    eta_s = np.linspace(100, 500, 200)
    other_s = eta_s + np.where(np.arange(200) < differing, 20, 0.1)
    results = pd.DataFrame({"actual_s": 300.0, "metric-4/eta_s": eta_s, "metric-5/eta_s": other_s})
    assert bool(describe_sameness(bluelight.score_methods(results))) == is_same


def test_metric_5_is_said_to_be_metric_4_in_a_small_city(results):
    sentences = describe_sameness(bluelight.score_methods(results))
    assert "metric-5 is the same as metric-4 here, for lack of data" in " ".join(sentences)
    assert not [sentence for sentence in sentences if "best" in sentence]
