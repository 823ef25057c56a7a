"""Fit `best`. docs/models.md explains each step."""

from functools import partial
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints
from bluelight.kernels import on_half_the_cores
from bluelight.memory import release_memory
from bluelight.models.best.batching import Share, map_journeys, on_threads
from bluelight.models.best.boosted_trees import Features
from bluelight.models.best.choice import RouteCosts
from bluelight.models.best.choice_fitting import Routed, avoid_disused, fit_route_choice
from bluelight.models.best.correction import fit_correction
from bluelight.models.best.day_effects import day_effects
from bluelight.models.best.features import NAMES, FeatureMaker
from bluelight.models.best.learned import Learned
from bluelight.models.best.speed_fitting import SpeedFitter
from bluelight.models.best.speed_learner import MANY_JOURNEYS
from bluelight.models.best.speeds import SpeedFits
from bluelight.models.best.timed import Timed
from bluelight.models.best.training_set import Training
from bluelight.models.off_road import KERBSIDE_M
from bluelight.models.queries import Queries
from bluelight.network.packed_routes import AnyRoutes
from bluelight.network.roads import RoadNetwork
from bluelight.progress import progress
from bluelight.routing.router import Router

_FOLD_BLOCK_S = 3 * 3600
_FOLDS_OF_MANY_JOURNEYS = 3  # more would take longer, and gain little
_SEEN_OFTEN = 0.99  # a quantile


class _Speeds(NamedTuple):
    """All that is learned before the trees."""

    costs: RouteCosts
    disused: Bools
    fits: SpeedFits
    timed: Timed


def fit_best(training: Training) -> Learned:
    settings = training.settings
    costs, disused, fits, timed = _fit_routes_and_speeds(training)
    release_memory()
    correction, distribution = fit_correction(timed, trees=settings.trees, seed=training.seed, share=training.share)
    off_road_m = _learned_off_road_m(timed.features)
    return Learned(costs, disused, settings.snap_slack_m, fits.final, fits.by_gps, correction, distribution, off_road_m)


def _fit_routes_and_speeds(training: Training) -> _Speeds:
    fitter = training.speed_fitter()
    costs, disused, routes = _fit_routes(training, fitter)
    fitter.lay_times_on(routes)
    rough_features = features_of(training.network, fitter.fit_all(), training.queries, routes)
    day_effect = take_out_days(training, fitter, rough_features)
    del rough_features
    release_memory()
    features, fits = fit_by_folds(fitter, training.queries, routes, _folds(training), share=training.share)
    usable = fitter.timed
    del fitter, routes  # the features are about to be copied
    release_memory()
    return _Speeds(costs, disused, fits, timed_journeys(training, features, day_effect, usable))


def _fit_routes(training: Training, fitter: SpeedFitter) -> Routed:
    router = Router(training.network)  # not the model's, whose tables would stay in memory
    routed = avoid_disused(training, router, fit_route_choice(training, router, fitter))
    del router
    training.finish_routing()
    return routed


def _learned_off_road_m(features: Features) -> float:
    """Trees are flat beyond what they have often seen."""
    seen_m = [np.quantile(features.column(f"{end}_off_road_m"), _SEEN_OFTEN) for end in ("from", "to")]
    return max(float(min(seen_m)), KERBSIDE_M)


def take_out_days(training: Training, fitter: SpeedFitter, features: Features) -> Floats:
    """Have the fitter learn each journey's time as on a usual day. Returns the factor that its own day added."""
    with np.errstate(divide="ignore", invalid="ignore"):  # a route of no length is not among the timed
        slowness = np.log(training.driving_s / features.column("base_s") * features.column("hour_factor"))
    half_life_days = training.settings.half_life_days
    effect = day_effects(
        training.queries, slowness, known=fitter.timed, half_life_days=half_life_days, slots=training.slots
    )
    fitter.take_out(effect)
    return effect


def _folds(training: Training) -> Ints:
    """Journeys of the same few hours share their traffic, as no later query will, so they share a fold."""
    count = training.settings.folds
    if len(training.drives) >= MANY_JOURNEYS:
        count = min(count, _FOLDS_OF_MANY_JOURNEYS)
    _, block = np.unique(training.drives.depart_s // _FOLD_BLOCK_S, return_inverse=True)
    if block.max() < 2 * count:
        block = np.arange(len(block))
    fold_of_block = np.random.default_rng(training.seed).permutation(block.max() + 1) % count
    return fold_of_block[block]


def fit_by_folds(
    fitter: SpeedFitter, queries: Queries, routes: AnyRoutes, fold: Ints, *, share: Share = on_threads
) -> tuple[Features, SpeedFits]:
    """Features for which no journey's own speeds were used, and the speeds of all journeys together."""
    folds = np.unique(fold).tolist()
    fits = share(partial(_fit_without, fitter, queries, routes, fold), [*folds, None])
    fits = iter(progress("Learning speeds", fits, total=len(folds) + 1, unit=" fits"))
    features = Features(NAMES, np.empty((len(fold), len(NAMES))))
    for held in folds:
        features.values[fold == held] = next(fits).values
    [of_all] = fits
    return features, of_all


def _fit_without(
    fitter: SpeedFitter, queries: Queries, routes: AnyRoutes, fold: Ints, held: int | None
) -> Features | SpeedFits:
    """The features of the fold that is held out. If none is, the speeds themselves."""
    release_memory()
    with on_half_the_cores():
        if held is None:
            return fitter.fit_all()
        fits = fitter.fit(fold != held)
    return features_of(fitter.network, fits, queries, routes, np.flatnonzero(fold == held))


def features_of(
    network: RoadNetwork, fits: SpeedFits, queries: Queries, routes: AnyRoutes, rows: Ints | None = None
) -> Features:
    """Of these rows of the journeys, or of all."""
    rows = np.arange(len(routes)) if rows is None else rows
    maker = FeatureMaker(network, fits)
    features = Features(NAMES, np.empty((len(rows), len(NAMES))))

    def describe(places: Ints) -> None:
        some = rows[places]
        features.values[places] = maker.features(queries[some], routes[some]).values

    list(map_journeys("Describing routes", describe, np.arange(len(rows))))
    return features


def timed_journeys(training: Training, features: Features, day_effect: Floats, usable: Bools) -> Timed:
    queries = training.queries
    rows = np.flatnonzero(usable)
    rows = rows[np.argsort(queries.depart_s[rows], kind="stable")]
    return Timed(
        features=features[rows],
        driving_s=training.driving_s[rows],
        day_effect=day_effect[rows],
        actual_s=training.drives.journeys.actual_s.to_numpy()[rows],
        expected_turnout_s=np.where(queries.under_way, 0, training.turnout.at_rest_s(queries.slot))[rows],
        under_way=queries.under_way[rows],
        weight=training.weight[rows],
    )
