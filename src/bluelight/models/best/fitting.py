"""Fit `best`. docs/models.md explains each step."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bluelight.arrays import Bools, Floats, Ints
from bluelight.kernels import map_threads
from bluelight.matching.drives import Drives
from bluelight.models.best.boosted_trees import Features
from bluelight.models.best.choice import RouteChoice, RouteCosts, usual_turn_costs
from bluelight.models.best.correction import Timed, fit_correction
from bluelight.models.best.critic import Critic, Driven
from bluelight.models.best.day_effects import day_effects
from bluelight.models.best.disused import find_disused
from bluelight.models.best.end_choice import Candidates, learn_end_costs
from bluelight.models.best.features import route_features
from bluelight.models.best.learned import Learned
from bluelight.models.best.periods import DAYTIME, SLOT_OF_CHOICE_PERIOD, choice_period
from bluelight.models.best.route_choice import learn_route_choice
from bluelight.models.best.settings import BestSettings
from bluelight.models.best.speed_fitting import SpeedFitter
from bluelight.models.best.weights import journey_weights
from bluelight.models.navigation import Navigator
from bluelight.models.off_road import KERBSIDE_M
from bluelight.models.queries import Queries
from bluelight.models.turnout import Turnout
from bluelight.network.routes import Routes
from bluelight.progress import progress
from bluelight.routing.router import Router

_DISUSED_COST = 20.0  # as a factor. Not infinite, since an address on a closed road must still be reached
_USUAL_SLOT = SLOT_OF_CHOICE_PERIOD[DAYTIME]
_STEPS_PER_END_STEP = 3
_FOLD_BLOCK_S = 3 * 3600
_SEEN_OFTEN = 0.99  # a quantile
_FOLD_THREADS = 2  # each holds its own tables


@dataclass(frozen=True, eq=False)
class Training:
    """What `best` is fitted to."""

    router: Router
    drives: Drives
    queries: Queries
    base_s: Floats  # by link: the costs from which route choice starts
    turnout: Turnout
    slots: int
    max_snap_m: float
    settings: BestSettings
    seed: int

    @cached_property
    def weight(self) -> Floats:
        return journey_weights(self.drives.depart_s, self.settings)

    @cached_property
    def driving_s(self) -> Floats:
        return self.turnout.driving_s(self.drives.journeys, self.queries)

    def navigator(self, costs: RouteCosts) -> Navigator:
        return Navigator(self.router, RouteChoice(costs, self.settings.snap_slack_m), self.max_snap_m)

    def routes(self, costs: RouteCosts, rows: Bools | slice = slice(None)) -> Routes:
        return self.navigator(costs).routes(self.queries[rows])


def fit_best(training: Training) -> Learned:
    settings = training.settings
    fitter = SpeedFitter(
        training.router.network,
        training.drives,
        training.queries,
        driving_s=training.driving_s,
        weight=training.weight,
        slots=training.slots,
        pooling_s=settings.pooling_s,
        seed=training.seed,
    )
    costs, disused, routes = _avoid_disused(training, _fit_route_choice(training, fitter))
    fitter.lay_times_on(routes)
    day_effect = _day_effects(training, fitter, routes)
    fitter.take_out(day_effect)
    features = out_of_fold_features(fitter, training.queries, routes, _folds(training))
    correction, distribution = fit_correction(
        _timed(training, features, day_effect, fitter.timed), trees=settings.trees, seed=training.seed
    )
    fits = fitter.fit_all()
    off_road_m = _learned_off_road_m(features[fitter.timed])
    return Learned(costs, disused, settings.snap_slack_m, fits.final, fits.by_gps, correction, distribution, off_road_m)


def _learned_off_road_m(features: Features) -> float:
    """Trees are flat beyond what they have often seen."""
    seen_m = [np.quantile(features.column(f"{end}_off_road_m"), _SEEN_OFTEN) for end in ("from", "to")]
    return max(float(min(seen_m)), KERBSIDE_M)


def _fit_route_choice(training: Training, fitter: SpeedFitter) -> RouteCosts:
    network = training.router.network
    routable = training.drives.routable(network)
    if not routable.any():
        # Routing by speeds learned from these same times would pick the links whose speeds came out luckily high.
        return RouteCosts.with_free_ends(training.base_s[None], usual_turn_costs(network))
    driven = Driven(
        training.drives.routes[routable], choice_period(training.queries.slot[routable]), training.weight[routable]
    )
    critic = Critic(training.router, driven, np.random.default_rng(training.seed))
    steps = training.settings.route_steps
    costs = learn_route_choice(critic, training.base_s, fitter.fit_all().final.usual_seconds(network), steps=steps)
    navigator = training.navigator(costs)
    candidates = Candidates(*navigator.ends(training.queries[routable]))
    start, finish = learn_end_costs(
        critic, candidates, navigator.costs(_USUAL_SLOT), steps=steps // _STEPS_PER_END_STEP
    )
    return replace(costs, start=start, finish=finish)


def _avoid_disused(training: Training, costs: RouteCosts) -> tuple[RouteCosts, Bools, Routes]:
    """The costs for today, the links that they avoid, and each journey's route by the costs of its own day."""
    drives = training.drives
    routes = training.routes(costs)
    known = drives.complete & routes.found
    disused = find_disused(
        drives.routes[known], routes[known], drives.depart_s[known], links=training.router.network.link_count
    )
    if not disused.links.any():
        return costs, disused.links, routes
    costs = replace(costs, link=np.where(disused.links, _DISUSED_COST * costs.link, costs.link))
    since = drives.depart_s >= disused.since_s
    by_time = Routes.join([routes[~since], training.routes(costs, since)])
    return costs, disused.links, by_time[_row_when_sorted(since)]


def _day_effects(training: Training, fitter: SpeedFitter, routes: Routes) -> Floats:
    features = route_features(fitter.network, fitter.fit_all(), training.queries, routes)
    with np.errstate(divide="ignore", invalid="ignore"):  # a route of no length is not among the timed
        slowness = np.log(training.driving_s / features.column("base_s") * features.column("hour_factor"))
    half_life_days = training.settings.half_life_days
    return day_effects(
        training.queries, slowness, known=fitter.timed, half_life_days=half_life_days, slots=training.slots
    )


def _folds(training: Training) -> Ints:
    """Journeys of the same few hours share their traffic, as no later query will, so they share a fold."""
    _, block = np.unique(training.drives.depart_s // _FOLD_BLOCK_S, return_inverse=True)
    if block.max() < 2 * training.settings.folds:
        block = np.arange(len(block))
    fold_of_block = np.random.default_rng(training.seed).permutation(block.max() + 1) % training.settings.folds
    return fold_of_block[block]


def out_of_fold_features(fitter: SpeedFitter, queries: Queries, routes: Routes, fold: Ints) -> Features:
    """Features for which no journey's own speeds were used."""

    def of_fold(held: int) -> Features:
        return route_features(fitter.network, fitter.fit(fold != held), queries[fold == held], routes[fold == held])

    folds = np.unique(fold).tolist()
    tables = progress("Learning speeds", map_threads(of_fold, folds, _FOLD_THREADS), total=len(folds), unit=" folds")
    return Features.join(list(tables))[_row_when_sorted(fold)]


def _row_when_sorted(key: Ints | Bools) -> Ints:
    return np.argsort(np.argsort(key, kind="stable"))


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
