"""Fit the costs by which `best` chooses its routes, and route the training journeys by them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats
from bluelight.models.best.batching import batches_per_step, routable
from bluelight.models.best.choice import RouteCosts, usual_turn_costs
from bluelight.models.best.critic import Critic, Driven
from bluelight.models.best.disused import find_disused
from bluelight.models.best.end_choice import learn_end_costs
from bluelight.models.best.periods import DAYTIME, SLOT_OF_CHOICE_PERIOD, choice_period
from bluelight.models.best.route_choice import learn_route_choice
from bluelight.models.best.speed_fitting import SpeedFitter
from bluelight.models.best.training_set import Training
from bluelight.network.packed_routes import PackedRoutes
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
    critic = make_critic(training, router)
    if not len(critic.driven.rows):
        # Routing by speeds learned from these same times would pick the links whose speeds came out luckily high.
        return RouteCosts.with_free_ends(training.base_s[None], usual_turn_costs(network))
    steps = training.settings.route_steps
    costs = learn_route_choice(critic, training.base_s, fitter.fit_all().final.usual_seconds(network), steps=steps)
    navigator = training.navigator(router, costs)
    start, finish = learn_end_costs(
        critic, navigator, training.queries, navigator.costs(_USUAL_SLOT), steps=steps // _STEPS_PER_END_STEP
    )
    return replace(costs, start=start, finish=finish)


def make_critic(training: Training, router: Router) -> Critic:
    drives = training.drives
    rows = np.flatnonzero(routable(drives, training.network))
    driven = Driven(drives.routes, choice_period(training.queries.slot), training.weight, rows)
    return Critic(router, driven, np.random.default_rng(training.seed), batches_per_step(training.network))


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
