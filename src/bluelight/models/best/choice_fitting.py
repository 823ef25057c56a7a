"""Fit the costs by which `best` chooses its routes, and route the training journeys by them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints
from bluelight.kernels import on_half_the_cores
from bluelight.models.best.areas import Area
from bluelight.models.best.batching import batches_per_step, routable
from bluelight.models.best.choice import RouteChoice, RouteCosts, usual_turn_costs
from bluelight.models.best.critic import Critic, Driven
from bluelight.models.best.disused import find_disused
from bluelight.models.best.end_choice import learn_end_costs
from bluelight.models.best.periods import DAYTIME, SLOT_OF_CHOICE_PERIOD, choice_period
from bluelight.models.best.regional_costs import joined_costs
from bluelight.models.best.regions import cut_into_regions
from bluelight.models.best.route_choice import learn_route_choice
from bluelight.models.best.speed_fitting import SpeedFitter
from bluelight.models.best.training_set import Training
from bluelight.models.navigation import Navigator
from bluelight.network.packed_routes import PackedRoutes
from bluelight.progress import progress
from bluelight.routing.router import Router

_DISUSED_COST = 20.0  # as a factor. Not infinite, since an address on a closed road must still be reached
_USUAL_SLOT = SLOT_OF_CHOICE_PERIOD[DAYTIME]
_STEPS_PER_END_STEP = 3


class Routed(NamedTuple):
    costs: RouteCosts  # for today
    disused: Bools  # the links that they avoid
    routes: PackedRoutes  # each journey's, by the costs of its own day


def fit_route_choice(training: Training, router: Router, fitter: SpeedFitter) -> RouteCosts:
    network = training.network
    rows = np.flatnonzero(routable(training.drives, network))
    if not len(rows):
        # Routing by speeds learned from these same times would pick the links whose speeds came out luckily high.
        return RouteCosts.with_free_ends(training.base_s[None], usual_turn_costs(network))
    whole = _whole_area(training, rows, real_s=fitter.fit_all().final.usual_seconds(network))
    regions = cut_into_regions(network, training.queries[rows])
    if len(regions) == 1:
        return _learn(whole, router)
    learning = training.share(_learn_region, [whole.within(region) for region in regions])
    learned = list(progress("Learning routes", learning, total=len(regions), unit=" regions"))
    return joined_costs(network, regions, learned, passes=whole.driven.passes(network.link_count))


def _whole_area(training: Training, rows: Ints, *, real_s: Floats) -> Area:
    driven = Driven(training.drives.routes, choice_period(training.queries.slot), training.weight, rows)
    passes = driven.passes(training.network.link_count)
    return Area(
        network=training.network,
        driven=driven,
        queries=training.queries,
        whole_rows=rows,
        # Tuning fixes only the ratios of costs, so scale them to the time that the driven links take.
        base_s=training.base_s * (passes @ real_s) / (passes @ training.base_s),
        real_s=real_s,
        batches=training.settings.route_steps,
        batches_per_step=batches_per_step(training.network),
        rng=np.random.default_rng(training.seed),
        snap_slack_m=training.settings.snap_slack_m,
        max_snap_m=training.max_snap_m,
    )


def _learn_region(area: Area) -> RouteCosts:
    network = replace(area.network)  # a copy, so that the tables derived from it go when this work is done
    with on_half_the_cores():
        return _learn(area._replace(network=network), Router(network))


def _learn(area: Area, router: Router) -> RouteCosts:
    critic = Critic(router, area.driven, area.rng, area.batches_per_step)
    costs = learn_route_choice(critic, area.base_s, area.real_s, steps=area.batches)
    navigator = Navigator(router, RouteChoice(costs, area.snap_slack_m), area.max_snap_m)
    critic = critic._replace(driven=area.driven._replace(rows=area.whole_rows))
    start, finish = learn_end_costs(
        critic, navigator, area.queries, navigator.costs(_USUAL_SLOT), steps=area.batches // _STEPS_PER_END_STEP
    )
    return replace(costs, start=start, finish=finish)


def avoid_disused(training: Training, router: Router, costs: RouteCosts) -> Routed:
    drives = training.drives
    routes = training.routes(router, costs)
    known = drives.complete & (routes.counts > 0)
    disused = find_disused(drives.routes, routes, drives.depart_s, links=training.network.link_count, known=known)
    if not disused.links.any():
        return Routed(costs, disused.links, routes)
    costs = replace(costs, link=costs.link * _disuse_factor(disused.links))
    since = drives.depart_s >= disused.since_s
    both = PackedRoutes.join([routes, training.routes(router, costs, since)])
    row = np.arange(len(routes))
    row[since] = np.arange(len(routes), len(both))
    return Routed(costs, disused.links, both.take(row))


def before_disuse(costs: RouteCosts, disused: Bools) -> RouteCosts:
    """The costs that `avoid_disused` was given."""
    return replace(costs, link=costs.link / _disuse_factor(disused))


def _disuse_factor(disused: Bools) -> Floats:
    return np.where(disused, _DISUSED_COST, 1.0)
