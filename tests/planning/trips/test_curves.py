import numpy as np
import pytest

import bluelight
from bluelight.planning.trips.curves import TravelCurve


def test_the_papers_curves_are_continuous_as_it_says():
    for curve in bluelight.TripModel.paper().travel.values():
        before, after = curve.minutes(np.array([curve.d0, curve.d0 + 1e-6]))
        assert before == pytest.approx(after, rel=0.03)  # Table 3 gives `a` to one or two digits


def test_a_few_wild_times_do_not_bend_the_curve():
    length_m = np.linspace(500, 20_000, 200)
    true_minutes = 4 + 0.001 * length_m
    minutes = true_minutes + np.random.default_rng(0).normal(0, 0.2, 200)
    minutes[[150, 170, 190]] += 120
    assert TravelCurve.fit(length_m, minutes).minutes(length_m)[-1] == pytest.approx(true_minutes[-1], rel=0.02)
