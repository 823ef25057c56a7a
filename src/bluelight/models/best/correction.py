"""Fit the boosted correction and the distribution about it.

Both are first fitted without the newest journeys, which then say how many trees help, and how wide the errors are.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats
from bluelight.models.best.batching import Share, on_threads, run_tasks
from bluelight.models.best.boosted_trees import BoostedTrees, Features
from bluelight.models.best.boosting import MEDIAN_LOG_RATIO, Aim, Examples, fit_trees
from bluelight.models.best.distribution import fit_distribution
from bluelight.models.best.features import FROM_SPEEDS
from bluelight.models.best.learned import Correction, Distribution, length_scale
from bluelight.models.best.speed_learner import VERY_MANY_JOURNEYS
from bluelight.models.best.timed import FEW_JOURNEYS, FOLDS, Timed, folds, older_and_newest

_JOURNEYS_PER_TREE = 25
_JOURNEYS_FOR_WHOLE_STEPS = 50_000
_LEAST_STEP = 0.2
_DIRECT_SHARE = 0.25
_JOURNEYS_FOR_WHOLE_SHARE = 20_000  # the direct trees start from nothing, so they need more data than the speeds do
_TREES_PER_SPREAD_TREE = 5
_MOST_TRIED = 250_000  # journeys, where there are very many


def fit_correction(
    timed: Timed, *, trees: int, seed: int, share: Share = on_threads
) -> tuple[Correction, Distribution]:
    features = timed.features
    trees = min(trees, len(features) // _JOURNEYS_PER_TREE)
    ratio_examples, direct_examples = _examples(timed)
    trials = [
        partial(_try_trees, ratio_examples, _cautious_aim(len(features)), trees=trees, seed=seed),
        partial(_try_trees, direct_examples, MEDIAN_LOG_RATIO, trees=trees, seed=seed),
    ]
    ratio, direct = run_tasks("Trying trees", trials, share)
    trial = _best_blend(timed, ratio.trial, direct.trial)
    direct_trees = direct.tree_count if trial.direct_share else 0

    def fitted_to(rows: Bools | slice) -> Correction:
        fits = [
            partial(fit_trees, ratio_examples.rows(rows), ratio.aim, trees=ratio.tree_count, seed=seed),
            partial(fit_trees, direct_examples.rows(rows), direct.aim, trees=direct_trees, seed=seed),
        ]
        ratio_part, direct_part = run_tasks("Fitting trees", fits, share)
        return Correction(ratio_part, direct_part, trial.direct_share)

    predicted_s = trial.driving_s(features) if len(features) >= FEW_JOURNEYS else _out_of_fold_s(features, fitted_to)
    distribution = fit_distribution(timed, predicted_s, trees=trees // _TREES_PER_SPREAD_TREE, seed=seed, share=share)
    return fitted_to(slice(None)), distribution


def extend_correction(
    correction: Correction, newest: Timed, weight_share: float, *, trees: int, seed: int
) -> Correction:
    """Add trees for what it gets wrong on some newer journeys. They count by those journeys' share of all the weight.

    The features must come from the speeds that it was fitted beside, which have not seen these journeys.
    """
    if not len(newest.features):
        return correction
    trees = min(round(weight_share * trees), len(newest.features) // _JOURNEYS_PER_TREE)

    def fit_errors(part: BoostedTrees, examples: Examples) -> BoostedTrees:
        errors = examples._replace(target=examples.target - part.predict(examples.features))
        return fit_trees(errors, MEDIAN_LOG_RATIO, trees=trees, seed=seed)

    ratio_examples, direct_examples = _examples(newest)
    # A change in the whole city's traffic is learned by the speeds, which the direct trees do not see.
    ratio = fit_errors(correction.ratio, ratio_examples).scaled(baseline=0, trees=weight_share)
    extended = replace(correction, ratio=correction.ratio.plus(ratio))
    if not correction.direct_share:
        return extended
    direct = fit_errors(correction.direct, direct_examples).scaled(baseline=1, trees=weight_share)
    return replace(extended, direct=correction.direct.plus(direct))


def _examples(timed: Timed) -> tuple[Examples, Examples]:
    """For the ratio's trees, and for the direct ones."""
    features = timed.features
    base_s = features.column("base_s")
    # The same ratio is more seconds on a longer journey, but is also measured less well on a short one.
    weight = timed.weight * np.sqrt(base_s / np.median(base_s))
    return (
        Examples(features, np.log(timed.usual_day_s / base_s), weight),
        Examples(features.without(FROM_SPEEDS), np.log(timed.usual_day_s / length_scale(features)), weight),
    )


def _out_of_fold_s(features: Features, fitted_to: Callable[[Bools | slice], Correction]) -> Floats:
    """With few journeys, the older ones also set the intervals' width, and trees that saw them would flatter it."""
    if len(features) < FOLDS:
        return features.column("base_s")
    fold = folds(len(features))
    return np.concatenate([fitted_to(fold != held).driving_s(features[fold == held]) for held in range(FOLDS)])


def _cautious_aim(journeys: int) -> Aim:
    """Few journeys leave little that the speeds have not learned, and whole steps would mostly fit their noise."""
    rate = MEDIAN_LOG_RATIO.options["learning_rate"] * np.clip(journeys / _JOURNEYS_FOR_WHOLE_STEPS, _LEAST_STEP, 1)
    return MEDIAN_LOG_RATIO._replace(options=MEDIAN_LOG_RATIO.options | {"learning_rate": rate})


class _Tried(NamedTuple):
    aim: Aim
    trial: BoostedTrees  # without the newest journeys
    tree_count: int


def _try_trees(examples: Examples, aim: Aim, *, trees: int, seed: int) -> _Tried:
    older, newest = older_and_newest(len(examples.target))
    if len(examples.target) >= VERY_MANY_JOURNEYS:  # every tree helps, and the trial serves only to show the errors
        trial = fit_trees(examples.rows(older).rows(slice(-_MOST_TRIED, None)), aim, trees=trees, seed=seed)
        return _Tried(aim, trial, tree_count=trees)
    trial = fit_trees(examples.rows(older), aim, trees=trees, seed=seed, stop_on=examples.rows(newest))
    # A few unusual weeks can stop the trial early, and too few trees cost more than too many.
    return _Tried(aim, trial, tree_count=max(trial.tree_count, trees // 3))


def _best_blend(timed: Timed, ratio: BoostedTrees, direct: BoostedTrees) -> Correction:
    _, newest = older_and_newest(len(timed.features))

    def error_s(blend: Correction) -> float:
        return float(np.abs(blend.driving_s(timed.features[newest]) - timed.usual_day_s[newest]).mean())

    most = _DIRECT_SHARE * min(len(timed.features) / _JOURNEYS_FOR_WHOLE_SHARE, 1)
    shares = (0.0, most) if direct.tree_count else (0.0,)
    return min((Correction(ratio, direct, share) for share in shares), key=error_s)
