"""Fit the distribution of a time about its ETA."""

from dataclasses import replace
from functools import partial

import numpy as np

from bluelight.arrays import Bools, Floats
from bluelight.models.best.batching import Share, run_tasks
from bluelight.models.best.boosted_trees import BoostedTrees
from bluelight.models.best.boosting import Examples, fit_trees, quantile_aim
from bluelight.models.best.learned import Distribution, Spread
from bluelight.models.best.timed import ENOUGH_NEWEST, FEW_JOURNEYS, FOLDS, NEWEST_SHARE, Timed, folds, older_and_newest
from bluelight.models.estimate import quantile_levels

_QUANTILES = 200
_MAX_Z = 12.0
_LEAST_ERROR = 0.01  # keeps the log of an exact prediction finite
_TAIL = 0.9
_MAX_SPREAD_ROWS = 150_000


def fit_distribution(timed: Timed, predicted_s: Floats, *, trees: int, seed: int, share: Share) -> Distribution:
    error = _errors(timed, predicted_s)
    driving_error = np.log(timed.driving_s / predicted_s)
    has_turnout = not np.array_equal(error, driving_error)

    def fitted_to(rows: Bools | slice) -> Distribution:
        def spread(of: Floats) -> Spread:
            return _fit_spread(
                Examples(timed.features, of, timed.weight).rows(rows), trees=trees, seed=seed, share=share
            )

        at_rest = spread(error)
        return Distribution(at_rest, spread(driving_error) if has_turnout else at_rest, np.zeros(0))

    def z_of(rows: Bools | slice, by: Distribution) -> Floats:
        return _z(error[rows], *by.spreads(timed.features[rows], timed.under_way[rows]))

    distribution = fitted_to(slice(None))
    if FOLDS <= len(error) < FEW_JOURNEYS:  # too few to be left out for good, so each fold is left out in turn
        fold = folds(len(error))
        z = np.concatenate([z_of(fold == held, fitted_to(fold != held)) for held in range(FOLDS)])
    else:
        z = z_of(slice(-max(int(NEWEST_SHARE * len(error)), ENOUGH_NEWEST), None), distribution)
    return replace(distribution, z_quantiles=_z_quantiles(z))


def recalibrated(distribution: Distribution, newest: Timed, predicted_s: Floats) -> Distribution:
    """With the quantiles of the errors on newer journeys, if those are enough. No prediction may have seen its own."""
    if len(predicted_s) < ENOUGH_NEWEST:
        return distribution
    z = _z(_errors(newest, predicted_s), *distribution.spreads(newest.features, newest.under_way))
    return replace(distribution, z_quantiles=_z_quantiles(z))


def _errors(timed: Timed, predicted_s: Floats) -> Floats:
    """The log of each whole time over its ETA. `predicted_s` is of the drive alone."""
    return np.log(timed.actual_s / (predicted_s + timed.expected_turnout_s))


def _z(error: Floats, early: Floats, late: Floats) -> Floats:
    """Each error over the spread on its side."""
    return np.clip(error / np.where(error < 0, early, late), -_MAX_Z, _MAX_Z)


def _z_quantiles(z: Floats) -> Floats:
    """Centred, so that the median of the distribution is the ETA."""
    return np.quantile(z - np.median(z), quantile_levels(_QUANTILES), method="weibull")


def _fit_spread(errors: Examples, *, trees: int, seed: int, share: Share) -> Spread:
    """The p10 and the p90 of the error."""
    older, newest = older_and_newest(len(errors.target))

    def side(excess: Floats) -> partial[BoostedTrees]:
        examples = errors._replace(target=np.log(np.maximum(excess, 0) + _LEAST_ERROR))
        fitted = examples.rows(older).rows(slice(-_MAX_SPREAD_ROWS, None))
        return partial(fit_trees, fitted, quantile_aim(_TAIL), trees=trees, seed=seed, stop_on=examples.rows(newest))

    return Spread(*run_tasks("Fitting intervals", [side(-errors.target), side(errors.target)], share))
