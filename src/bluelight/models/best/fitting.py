"""Fit `best`. docs/models.md explains each step."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints
from bluelight.matching.packed_drives import AnyDrives
from bluelight.memory import release_memory
from bluelight.models.best.batching import Share, batches_per_step, few_at_a_time, on_threads, routable
from bluelight.models.best.boosted_trees import Features
from bluelight.models.best.choice import RouteChoice, RouteCosts, usual_turn_costs
from bluelight.models.best.correction import Timed, fit_correction
from bluelight.models.best.critic import Critic, Driven
from bluelight.models.best.day_effects import day_effects
from bluelight.models.best.disused import find_disused
from bluelight.models.best.end_choice import learn_end_costs
from bluelight.models.best.features import NAMES, FeatureMaker
from bluelight.models.best.learned import Learned
from bluelight.models.best.periods import DAYTIME, SLOT_OF_CHOICE_PERIOD, choice_period
from bluelight.models.best.route_choice import learn_route_choice
from bluelight.models.best.settings import BestSettings
from bluelight.models.best.speed_fitting import SpeedFitter
from bluelight.models.best.speeds import SpeedFits
from bluelight.models.best.weights import journey_weights
from bluelight.models.navigation import Navigator
from bluelight.models.off_road import KERBSIDE_M
from bluelight.models.queries import Queries
from bluelight.models.turnout import Turnout
from bluelight.network.packed_routes import AnyRoutes, PackedRoutes
from bluelight.network.roads import RoadNetwork
from bluelight.progress import progress
from bluelight.routing.router import Router

_DISUSED_COST = 20.0  # as a factor. Not infinite, since an address on a closed road must still be reached
_USUAL_SLOT = SLOT_OF_CHOICE_PERIOD[DAYTIME]
_STEPS_PER_END_STEP = 3
_FOLD_BLOCK_S = 3 * 3600
_SEEN_OFTEN = 0.99  # a quantile


@dataclass(frozen=True, eq=False)
class Training:
    """What `best` is fitted to."""

    network: RoadNetwork
    drives: AnyDrives
    queries: Queries
    base_s: Floats  # by link: the costs from which route choice starts
    turnout: Turnout
    slots: int
    max_snap_m: float
    settings: BestSettings
    seed: int
    share: Share = on_threads

    @cached_property
    def weight(self) -> Floats:
        return journey_weights(self.drives.depart_s, self.settings)

    @cached_property
    def driving_s(self) -> Floats:
        return self.turnout.driving_s(self.drives.journeys, self.queries)

    def navigator(self, router: Router, costs: RouteCosts) -> Navigator:
        return Navigator(router, RouteChoice(costs, self.settings.snap_slack_m), self.max_snap_m)

    def routes(self, router: Router, costs: RouteCosts, rows: Bools | slice = slice(None)) -> PackedRoutes:
        queries = self.queries[rows]
        batches = [queries[some] for some in few_at_a_time(queries)]
        routes = self.share(self.navigator(router, costs).routes, batches)
        routes = progress("Routing journeys", routes, total=len(batches), unit=" batches")
        return PackedRoutes.of(routes, whole_m=self.network.length_m)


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
    fitter = SpeedFitter(
        training.network,
        training.drives,
        training.queries,
        driving_s=training.driving_s,
        weight=training.weight,
        slots=training.slots,
        pooling_s=training.settings.pooling_s,
        seed=training.seed,
    )
    costs, disused, routes = _fit_routes(training, fitter)
    vars(training.network).pop("index", None)  # no point is snapped from here on, and it is rebuilt on demand
    release_memory()
    fitter.lay_times_on(routes)
    day_effect = _day_effects(training, fitter, routes)
    fitter.take_out(day_effect)
    release_memory()
    features, fits = fit_by_folds(fitter, training.queries, routes, _folds(training), share=training.share)
    usable = fitter.timed
    del fitter, routes  # the features are about to be copied
    release_memory()
    return _Speeds(costs, disused, fits, _timed(training, features, day_effect, usable))


def _fit_routes(training: Training, fitter: SpeedFitter) -> tuple[RouteCosts, Bools, PackedRoutes]:
    router = Router(training.network)  # not the model's, whose tables would stay in memory
    return _avoid_disused(training, router, _fit_route_choice(training, router, fitter))


def _learned_off_road_m(features: Features) -> float:
    """Trees are flat beyond what they have often seen."""
    seen_m = [np.quantile(features.column(f"{end}_off_road_m"), _SEEN_OFTEN) for end in ("from", "to")]
    return max(float(min(seen_m)), KERBSIDE_M)


def _fit_route_choice(training: Training, router: Router, fitter: SpeedFitter) -> RouteCosts:
    network, drives = training.network, training.drives
    rows = np.flatnonzero(routable(drives, network))
    if not len(rows):
        # Routing by speeds learned from these same times would pick the links whose speeds came out luckily high.
        return RouteCosts.with_free_ends(training.base_s[None], usual_turn_costs(network))
    driven = Driven(drives.routes, choice_period(training.queries.slot), training.weight, rows)
    critic = Critic(router, driven, np.random.default_rng(training.seed), batches_per_step(network))
    steps = training.settings.route_steps
    costs = learn_route_choice(critic, training.base_s, fitter.fit_all().final.usual_seconds(network), steps=steps)
    navigator = training.navigator(router, costs)
    start, finish = learn_end_costs(
        critic, navigator, training.queries, navigator.costs(_USUAL_SLOT), steps=steps // _STEPS_PER_END_STEP
    )
    return replace(costs, start=start, finish=finish)


def _avoid_disused(training: Training, router: Router, costs: RouteCosts) -> tuple[RouteCosts, Bools, PackedRoutes]:
    """The costs for today, the links that they avoid, and each journey's route by the costs of its own day."""
    drives = training.drives
    routes = training.routes(router, costs)
    known = drives.complete & (routes.counts > 0)
    disused = find_disused(drives.routes, routes, drives.depart_s, links=training.network.link_count, known=known)
    if not disused.links.any():
        return costs, disused.links, routes
    costs = replace(costs, link=np.where(disused.links, _DISUSED_COST * costs.link, costs.link))
    since = drives.depart_s >= disused.since_s
    both = PackedRoutes.join([routes, training.routes(router, costs, since)])
    row = np.arange(len(routes))
    row[since] = np.arange(len(routes), len(both))
    batches = (both[row[some]] for some in few_at_a_time(row))
    return costs, disused.links, PackedRoutes.of(batches, whole_m=both.whole_m)


def _day_effects(training: Training, fitter: SpeedFitter, routes: AnyRoutes) -> Floats:
    slowness = _slowness(training, fitter, routes)
    release_memory()
    half_life_days = training.settings.half_life_days
    return day_effects(
        training.queries, slowness, known=fitter.timed, half_life_days=half_life_days, slots=training.slots
    )


def _slowness(training: Training, fitter: SpeedFitter, routes: AnyRoutes) -> Floats:
    """The log of each journey's time over that of its route at any hour."""
    features = _features(fitter, fitter.fit_all(), training.queries, routes, np.arange(len(routes)))
    with np.errstate(divide="ignore", invalid="ignore"):  # a route of no length is not among the timed
        return np.log(training.driving_s / features.column("base_s") * features.column("hour_factor"))


def _folds(training: Training) -> Ints:
    """Journeys of the same few hours share their traffic, as no later query will, so they share a fold."""
    _, block = np.unique(training.drives.depart_s // _FOLD_BLOCK_S, return_inverse=True)
    if block.max() < 2 * training.settings.folds:
        block = np.arange(len(block))
    fold_of_block = np.random.default_rng(training.seed).permutation(block.max() + 1) % training.settings.folds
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
    if held is None:
        return fitter.fit_all()
    return _features(fitter, fitter.fit(fold != held), queries, routes, np.flatnonzero(fold == held))


def _features(fitter: SpeedFitter, fits: SpeedFits, queries: Queries, routes: AnyRoutes, rows: Ints) -> Features:
    maker = FeatureMaker(fitter.network, fits)
    features = Features(NAMES, np.empty((len(rows), len(NAMES))))
    for some in few_at_a_time(rows):
        features.values[some] = maker.features(queries[rows[some]], routes[rows[some]]).values
    return features


def _timed(training: Training, features: Features, day_effect: Floats, usable: Bools) -> Timed:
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
