"""Fit `best`. docs/models.md explains each step."""

import numpy as np

from bluelight.arrays import Floats
from bluelight.errors import InputError
from bluelight.matching.drives import Drives
from bluelight.models.best.features import ROUTE_S, route_features
from bluelight.models.best.method import Learned, RouteChoiceOnly, base_seconds
from bluelight.models.best.route_choice import learn_route_choice
from bluelight.models.best.settings import BestSettings
from bluelight.models.best.speeds import SpeedLearner
from bluelight.models.best.trees import Trees, fit_median_trees
from bluelight.models.best.weights import journey_weights
from bluelight.models.navigation import Navigator
from bluelight.models.trips import Trips
from bluelight.network.routes import Routes
from bluelight.progress import progress
from bluelight.routing.router import Router

_JOURNEYS_PER_TREE = 10
_RECENT_SHARE = 0.15
_MIN_RECENT = 40
_QUANTILES = 200
_MAX_Z = 12.0


def fit_best(
    router: Router,
    drives: Drives,
    trips: Trips,
    blrcm_s: Floats,
    settings: BestSettings,
    *,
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
    usable = np.flatnonzero((features[:, ROUTE_S] > 1) & drives.complete)
    if not len(usable):
        raise InputError("no training journey can be routed. Check that the road file covers the logs.")
    usable = usable[np.argsort(trips.depart_s[usable], kind="stable")]
    base_s = base_seconds(features[usable, ROUTE_S])
    log_ratio = np.log(drives.journeys.actual_s.to_numpy()[usable] / base_s)
    trees = min(settings.trees, len(usable) // _JOURNEYS_PER_TREE)
    correction = fit_median_trees(features[usable], log_ratio, weight[usable], trees=trees, seed=seed)
    spread, z_quantiles = _calibrate(features[usable], log_ratio, weight[usable], trees=trees, seed=seed)
    assert costs.turn is not None
    return Learned(costs.link, costs.turn, settings.snap_slack_m, speeds, correction, spread, z_quantiles)


def out_of_fold_features(learner: SpeedLearner, trips: Trips, routes: Routes, fold: np.ndarray) -> Floats:
    """Features for which no journey's own speeds were used."""
    tables = [
        route_features(learner.network, learner.fit(fold != held), trips[fold == held], routes[fold == held])
        for held in progress("Pooling speeds", np.unique(fold), unit=" folds")
    ]
    return np.vstack(tables)[np.argsort(np.argsort(fold, kind="stable"))]


def _calibrate(features: Floats, log_ratio: Floats, weight: Floats, *, trees: int, seed: int) -> tuple[Trees, Floats]:
    """Fit on the older journeys, which come first, and measure the errors on the newest."""
    older = max(len(features) - max(int(_RECENT_SHARE * len(features)), _MIN_RECENT), (len(features) + 1) // 2)
    fitted = fit_median_trees(features[:older], log_ratio[:older], weight[:older], trees=trees, seed=seed)
    error = log_ratio - fitted.predict(features)
    size = np.log(np.abs(error[:older]) + 0.05)
    spread = fit_median_trees(features[:older], size, weight[:older], trees=trees // 5, seed=seed)
    z = (error / np.exp(spread.predict(features)))[min(older, len(error) - 1) :].clip(-_MAX_Z, _MAX_Z)
    # Centred, so that the median of the distribution is the ETA.
    return spread, np.quantile(z - np.median(z), (np.arange(_QUANTILES) + 0.5) / _QUANTILES, method="weibull")
