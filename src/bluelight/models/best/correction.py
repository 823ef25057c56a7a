"""Fit the boosted correction and the distribution about it.

Both are first fitted without the newest journeys, which then say how many trees help, and how wide the errors are.
"""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats
from bluelight.models.best.boosted_trees import BoostedTrees, Features
from bluelight.models.best.boosting import MEDIAN_LOG_RATIO, Examples, fit_trees, quantile_aim
from bluelight.models.best.learned import Distribution, Spread
from bluelight.models.best.method import corrected_seconds
from bluelight.models.estimate import quantile_levels

_NEWEST_SHARE = 0.15
_ENOUGH_NEWEST = 2000  # with this many, the share inside an interval is known to about 1%
_JOURNEYS_PER_TREE = 25
_QUANTILES = 200
_MAX_Z = 12.0
_LEAST_ERROR = 0.01  # keeps the log of an exact prediction finite
_TAIL = 0.8  # half of the errors are on each side, so this quantile of one side's is the p10 or p90 of all
_TREES_PER_SPREAD_TREE = 5
_MAX_SPREAD_ROWS = 100_000


class Timed(NamedTuple):
    """The journeys whose whole times are learned, the oldest first."""

    features: Features
    driving_s: Floats
    actual_s: Floats
    expected_turnout_s: Floats
    under_way: Bools
    weight: Floats


def fit_correction(timed: Timed, *, trees: int, seed: int) -> tuple[BoostedTrees, Distribution]:
    older, newest = _older_and_newest(len(timed.features))
    trees = min(trees, len(timed.features) // _JOURNEYS_PER_TREE)
    base_s = timed.features.column("base_s")
    # The same ratio is more seconds on a longer journey, but is also measured less well on a short one.
    weight = timed.weight * np.sqrt(base_s / np.median(base_s))
    examples = Examples(timed.features, np.log(timed.driving_s / base_s), weight)
    trial = fit_trees(examples.rows(older), MEDIAN_LOG_RATIO, trees=trees, seed=seed, stop_on=examples.rows(newest))
    correction = fit_trees(examples, MEDIAN_LOG_RATIO, trees=trial.tree_count, seed=seed)
    predicted_s = corrected_seconds(timed.features, trial)
    return correction, _fit_distribution(timed, predicted_s, trees=trees // _TREES_PER_SPREAD_TREE, seed=seed)


def _older_and_newest(count: int) -> tuple[slice, slice]:
    newest = max(int(_NEWEST_SHARE * count), min(_ENOUGH_NEWEST, count // 3))
    older = count - newest
    return slice(older), slice(min(older, count - 1), None)


def _fit_distribution(timed: Timed, predicted_s: Floats, *, trees: int, seed: int) -> Distribution:
    # With few journeys, the newest alone would give the width only roughly. So few trees flatter the older ones little.
    newest = slice(-max(int(_NEWEST_SHARE * len(predicted_s)), _ENOUGH_NEWEST), None)
    error = np.log(timed.actual_s / (predicted_s + timed.expected_turnout_s))
    driving_error = np.log(timed.driving_s / predicted_s)
    at_rest = _fit_spread(timed, error, trees=trees, seed=seed)
    has_turnout = not np.array_equal(error, driving_error)
    under_way = _fit_spread(timed, driving_error, trees=trees, seed=seed) if has_turnout else at_rest
    early, late = Distribution(at_rest, under_way, np.zeros(0)).spreads(timed.features[newest], timed.under_way[newest])
    z = error[newest] / np.where(error[newest] < 0, early, late)
    return Distribution(at_rest, under_way, _z_quantiles(z.clip(-_MAX_Z, _MAX_Z)))


def _z_quantiles(z: Floats) -> Floats:
    """Centred, so that the median of the distribution is the ETA."""
    return np.quantile(z - np.median(z), quantile_levels(_QUANTILES), method="weibull")


def _fit_spread(timed: Timed, error: Floats, *, trees: int, seed: int) -> Spread:
    older, newest = _older_and_newest(len(error))
    row = np.arange(len(error))
    examples = Examples(timed.features, np.log(np.abs(error) + _LEAST_ERROR), timed.weight)

    def fit_side(on_side: Bools) -> BoostedTrees:
        fitted = row[older][on_side[older]][-_MAX_SPREAD_ROWS:]
        watched = row[newest][on_side[newest]]
        if not len(fitted) or not len(watched):
            return fit_trees(examples, quantile_aim(_TAIL), trees=0, seed=seed)
        return fit_trees(
            examples.rows(fitted), quantile_aim(_TAIL), trees=trees, seed=seed, stop_on=examples.rows(watched)
        )

    return Spread(early=fit_side(error < 0), late=fit_side(error >= 0))
