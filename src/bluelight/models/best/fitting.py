"""Fit `best`. docs/models.md explains each step."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats
from bluelight.errors import InputError
from bluelight.matching.drives import Drives
from bluelight.models.best.boosted_trees import BoostedTrees, Features, fit_median_trees
from bluelight.models.best.features import route_features
from bluelight.models.best.method import Learned, RouteChoiceOnly, base_seconds, corrected_seconds
from bluelight.models.best.route_choice import learn_route_choice
from bluelight.models.best.settings import BestSettings
from bluelight.models.best.speeds import SpeedLearner
from bluelight.models.best.weights import journey_weights
from bluelight.models.estimate import quantile_levels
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
_LEAST_ERROR = 0.05  # keeps the log of an exact prediction finite


class _Examples(NamedTuple):
    """The journeys whose whole times are learned, the oldest first."""

    features: Features
    driving_s: Floats
    actual_s: Floats
    expected_turnout_s: Floats
    under_way: Bools
    weight: Floats


class _Distribution(NamedTuple):
    spread: BoostedTrees
    driving_spread: BoostedTrees
    z_quantiles: Floats


def fit_best(
    router: Router,
    drives: Drives,
    queries: Queries,
    blrcm_s: Floats,
    settings: BestSettings,
    *,
    turnout: Turnout,
    slots: int,
    max_snap_m: float,
    seed: int,
) -> Learned:
    network = router.network
    rng = np.random.default_rng(seed)
    weight = journey_weights(drives.depart_s, settings)
    learner = SpeedLearner(network, drives, queries.slot, weight, slots=slots, pooling_s=settings.pooling_s)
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
    routes = Navigator(router, RouteChoiceOnly(costs, settings.snap_slack_m), max_snap_m).routes(queries)
    features = out_of_fold_features(learner, queries, routes, rng.permutation(len(queries)) % settings.folds)
    examples = _examples(features, drives, queries, weight, turnout)
    trees = min(settings.trees, len(examples.features) // _JOURNEYS_PER_TREE)
    distribution = _calibrate(examples, trees=trees, seed=seed)
    assert costs.turn is not None
    return Learned(
        link_cost=costs.link,
        turn_cost=costs.turn,
        snap_slack_m=settings.snap_slack_m,
        speeds=speeds,
        correction=_fit_correction(examples, slice(None), trees=trees, seed=seed),
        spread=distribution.spread,
        z_quantiles=distribution.z_quantiles,
        driving_spread=distribution.driving_spread,
    )


def out_of_fold_features(learner: SpeedLearner, queries: Queries, routes: Routes, fold: np.ndarray) -> Features:
    """Features for which no journey's own speeds were used."""
    tables = []
    for held in progress("Pooling speeds", np.unique(fold), unit=" folds"):
        speeds = learner.fit(fold != held)
        tables.append(route_features(learner.network, speeds, queries[fold == held], routes[fold == held]))
    by_fold = Features(tables[0].names, np.vstack([table.values for table in tables]))
    row_in_folds = np.argsort(np.argsort(fold, kind="stable"))
    return by_fold[row_in_folds]


def _examples(features: Features, drives: Drives, queries: Queries, weight: Floats, turnout: Turnout) -> _Examples:
    usable = np.flatnonzero((features.column("route_s") > 1) & drives.timed)
    if not len(usable):
        raise InputError("no training journey can be routed. Check that the road file covers the logs.")
    usable = usable[np.argsort(queries.depart_s[usable], kind="stable")]
    return _Examples(
        features=features[usable],
        driving_s=drives.driving_s[usable],
        actual_s=drives.journeys.actual_s.to_numpy()[usable],
        expected_turnout_s=np.where(queries.under_way, 0, turnout.at_rest_s(queries.slot))[usable],
        under_way=queries.under_way[usable],
        weight=weight[usable],
    )


def _fit_correction(examples: _Examples, rows: slice, *, trees: int, seed: int) -> BoostedTrees:
    features = examples.features[rows]
    log_ratio = np.log(examples.driving_s[rows] / base_seconds(features.column("route_s")))
    return fit_median_trees(features, log_ratio, examples.weight[rows], trees=trees, seed=seed)


def _older_and_newest(count: int) -> tuple[slice, slice]:
    recent = max(int(_RECENT_SHARE * count), _MIN_RECENT)
    older = max(count - recent, (count + 1) // 2)
    return slice(older), slice(min(older, count - 1), None)


def _calibrate(examples: _Examples, *, trees: int, seed: int) -> _Distribution:
    """Fit on the older journeys, and measure the errors on the newest."""
    older, newest = _older_and_newest(len(examples.features))
    predicted_s = corrected_seconds(examples.features, _fit_correction(examples, older, trees=trees, seed=seed))

    def fit_spread(error: Floats) -> BoostedTrees:
        size = np.log(np.abs(error[older]) + _LEAST_ERROR)
        return fit_median_trees(examples.features[older], size, examples.weight[older], trees=trees // 5, seed=seed)

    error = np.log(examples.actual_s / (predicted_s + examples.expected_turnout_s))
    spread = fit_spread(error)
    driving_spread = fit_spread(np.log(examples.driving_s / predicted_s))
    features = examples.features[newest]
    log_spread = np.where(examples.under_way[newest], driving_spread.predict(features), spread.predict(features))
    z = (error[newest] / np.exp(log_spread)).clip(-_MAX_Z, _MAX_Z)
    # Centred, so that the median of the distribution is the ETA.
    z_quantiles = np.quantile(z - np.median(z), quantile_levels(_QUANTILES), method="weibull")
    return _Distribution(spread, driving_spread, z_quantiles)
