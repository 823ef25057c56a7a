import numpy as np
import pytest

from bluelight.models.best import correction
from bluelight.models.best.boosted_trees import Features
from bluelight.models.best.features import NAMES
from bluelight.models.best.timed import Timed

TREES = 60


def journeys(count, *, seed):
    """Their base times are wrong by a factor that depends on the hour."""
    rng = np.random.default_rng(seed)
    features = Features(NAMES, rng.uniform(100, 400, (count, len(NAMES))))
    driving_s = features.column("base_s") * features.column("hour_of_day") / 200 * rng.lognormal(0, 0.1, count)
    ones = np.ones(count)
    return Timed(features, driving_s, ones, driving_s, np.zeros(count), ones.astype(bool), ones)


def share_covered(fitted, distribution):
    """Of later journeys, by the interval from p10 to p90."""
    later = journeys(20_000, seed=1)
    error = np.log(later.driving_s / fitted.driving_s(later.features))
    early, late = distribution.spreads(later.features, later.under_way)
    low, high = np.quantile(distribution.z_quantiles, [0.1, 0.9])
    return np.mean((error > low * early) & (error < high * late))


def test_with_very_many_journeys_only_the_newest_are_tried_but_all_are_learned_from(monkeypatch):
    timed = journeys(12_000, seed=0)
    usual, usual_distribution = correction.fit_correction(timed, trees=TREES, seed=0)
    monkeypatch.setattr(correction, "VERY_MANY_JOURNEYS", 12_000)
    monkeypatch.setattr(correction, "_MOST_TRIED", 5000)
    quick, distribution = correction.fit_correction(timed, trees=TREES, seed=0)

    assert quick.ratio.tree_count == usual.ratio.tree_count == TREES
    np.testing.assert_array_equal(quick.ratio.value, usual.ratio.value)
    assert not np.array_equal(distribution.z_quantiles, usual_distribution.z_quantiles)
    assert share_covered(quick, distribution) == pytest.approx(share_covered(usual, usual_distribution), abs=0.015)
