"""Fit `best`. docs/models.md explains each step."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats
from bluelight.errors import InputError
from bluelight.matching.drives import Drives
from bluelight.models.best.boosted_trees import BoostedTrees, fit_median_trees
from bluelight.models.best.features import ROUTE_S, route_features
from bluelight.models.best.method import Learned, RouteChoiceOnly, base_seconds, corrected_seconds
from bluelight.models.best.route_choice import learn_route_choice
from bluelight.models.best.settings import BestSettings
from bluelight.models.best.speeds import SpeedLearner
from bluelight.models.best.weights import journey_weights
from bluelight.models.navigation import Navigator
from bluelight.models.queries import Queries
from bluelight.models.turnout import Turnout
from bluelight.network.routes import Routes
from bluelight.progress import progress
from bluelight.routing.router import Router

_JOURNEYS_PER_TREE = 10
_RECENT_SHARE = 0.15
_MIN_RECENT = 40
_QUANTILES = 200
_MAX_Z = 12.0


class _Examples(NamedTuple):
    """The journeys whose whole times are learned, the oldest first."""

    features: Floats
    driving_s: Floats
    actual_s: Floats
    expected_turnout_s: Floats
    under_way: Bools
    weight: Floats


def fit_best(
    router: Router,
    drives: Drives,
    trips: Queries,
    blrcm_s: Floats,
    settings: BestSettings,
    *,
    turnout: Turnout,
    slots: int,
    max_snap_m: float,
    seed: int,
) -> Learned:
    network, rng = router.network, np.random.default_rng(seed)
    weight = journey_weights(drives.depart_s, settings)
    learner = SpeedLearner(network, drives, trips.slot, weight, slots=slots, pooling_s=settings.pooling_s)
    speeds = learner.fit(np.ones(len(drives), dtype=bool))
    routable = drives.routable(network)
    costs = learn_route_choice(
        router,
        drives.routes[routable],
        weight[routable],
        blrcm_s,
        speeds.pace_s_per_m,
        steps=settings.route_steps,
        rng=rng,
    )
    routes = Navigator(router, RouteChoiceOnly(costs, settings.snap_slack_m), max_snap_m).routes(trips)
    features = out_of_fold_features(learner, trips, routes, rng.permutation(len(trips)) % settings.folds)
    usable = np.flatnonzero((features[:, ROUTE_S] > 1) & drives.timed)
    if not len(usable):
        raise InputError("no training journey can be routed. Check that the road file covers the logs.")
    usable = usable[np.argsort(trips.depart_s[usable], kind="stable")]
    examples = _Examples(
        features[usable],
        drives.driving_s[usable],
        drives.journeys.actual_s.to_numpy()[usable],
        np.where(trips.under_way, 0, turnout.at_rest_s(trips.slot))[usable],
        trips.under_way[usable],
        weight[usable],
    )
    trees = min(settings.trees, len(usable) // _JOURNEYS_PER_TREE)
    correction = _fit_correction(examples, len(usable), trees=trees, seed=seed)
    assert costs.turn is not None
    return Learned(
        costs.link, costs.turn, settings.snap_slack_m, speeds, correction, *_calibrate(examples, trees=trees, seed=seed)
    )


def out_of_fold_features(learner: SpeedLearner, trips: Queries, routes: Routes, fold: np.ndarray) -> Floats:
    """Features for which no journey's own speeds were used."""
    tables = [
        route_features(learner.network, learner.fit(fold != held), trips[fold == held], routes[fold == held])
        for held in progress("Pooling speeds", np.unique(fold), unit=" folds")
    ]
    return np.vstack(tables)[np.argsort(np.argsort(fold, kind="stable"))]


def _fit_correction(examples: _Examples, count: int, *, trees: int, seed: int) -> BoostedTrees:
    """On the first `count` examples."""
    features = examples.features[:count]
    log_ratio = np.log(examples.driving_s[:count] / base_seconds(features[:, ROUTE_S]))
    return fit_median_trees(features, log_ratio, examples.weight[:count], trees=trees, seed=seed)


def _calibrate(examples: _Examples, *, trees: int, seed: int) -> tuple[BoostedTrees, Floats, BoostedTrees]:
    """Fit on the older journeys, and measure the errors on the newest. Returns the last three parts of `Learned`."""
    count = len(examples.features)
    older = max(count - max(int(_RECENT_SHARE * count), _MIN_RECENT), (count + 1) // 2)
    newest = slice(min(older, count - 1), None)
    predicted_s = corrected_seconds(examples.features, _fit_correction(examples, older, trees=trees, seed=seed))

    def fit_spread(error: Floats) -> BoostedTrees:
        size = np.log(np.abs(error[:older]) + 0.05)
        return fit_median_trees(examples.features[:older], size, examples.weight[:older], trees=trees // 5, seed=seed)

    error = np.log(examples.actual_s / (predicted_s + examples.expected_turnout_s))
    spread = fit_spread(error)
    driving_spread = fit_spread(np.log(examples.driving_s / predicted_s))
    features = examples.features[newest]
    log_spread = np.where(examples.under_way[newest], driving_spread.predict(features), spread.predict(features))
    z = (error[newest] / np.exp(log_spread)).clip(-_MAX_Z, _MAX_Z)
    # Centred, so that the median of the distribution is the ETA.
    z_quantiles = np.quantile(z - np.median(z), (np.arange(_QUANTILES) + 0.5) / _QUANTILES, method="weibull")
    return spread, z_quantiles, driving_spread
