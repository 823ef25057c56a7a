"""Compare the router's routes with the crews', a batch at a time."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints, totals
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.network.snapping import SnappedPoints
from bluelight.routing.costs import Costs
from bluelight.routing.router import Router

BATCH = 400
REFERENCE_JOURNEYS = 10_000  # with more journeys than this the data outweighs the pull more, and with fewer, less
_COST_NOISE = 0.3  # so that near-best routes are met too, as they are in a logit model of choice
_MAX_DETOUR = 1.6
_METRES_PER_TURN = 10


class Driven(NamedTuple):
    """The journeys whose whole routes are known."""

    routes: Routes
    period: Ints
    weight: Floats


class Shortfall(NamedTuple):
    """How much more the crews used each link and turn than the router did."""

    links: Floats
    turns: Floats


class Critic(NamedTuple):
    router: Router
    driven: Driven
    rng: np.random.Generator

    def shortfall(self, costs: Costs, rows: Ints) -> Shortfall:
        """On a batch drawn from these rows of the journeys."""
        network = self.router.network
        journeys = len(self.driven.routes)
        chances = self.driven.weight[rows] / self.driven.weight[rows].sum()
        truth = self.driven.routes[self.rng.choice(rows, min(BATCH, journeys), p=chances)]
        perturbed = Costs(costs.link * self.rng.lognormal(0, _COST_NOISE, len(costs.link)), costs.turn)
        ours = self.router.routes(*SnappedPoints.ends_of(truth), perturbed)
        share = _shares(truth, ours, journeys=journeys)
        our_m, our_turns = _usage(network, ours, share)
        true_m, true_turns = _usage(network, truth, share)
        return Shortfall(true_m - our_m, _METRES_PER_TURN * (true_turns - our_turns))


def _shares(truth: Routes, ours: Routes, *, journeys: int) -> Floats:
    """How much a metre of each journey in a batch counts."""
    # A long detour has an errand in it, and says nothing about roads.
    direct = ours.found & (truth.length_m < _MAX_DETOUR * ours.length_m)
    per_metre = np.where(direct, 1 / np.sqrt(1000 * np.maximum(truth.length_m, 500)), 0)
    return per_metre * journeys / REFERENCE_JOURNEYS * BATCH / len(truth)


def _usage(network: RoadNetwork, routes: Routes, share: Floats) -> tuple[Floats, Floats]:
    """The weighted metres on each link, and the weighted count of each turn."""
    by_leg = share[routes.route]
    legal = routes.link < network.link_count
    metres = totals(routes.link[legal], (by_leg * routes.leg_m)[legal], network.link_count)
    turn = routes.turns(network)
    turned = turn >= 0
    return metres, totals(turn[turned], by_leg[turned], len(network.turns.to_link))
