"""Compare the router's routes with the crews', a batch at a time."""

import math
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints, occurrences
from bluelight.models.best.shared_weights import Learning
from bluelight.network.packed_routes import AnyRoutes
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
_CHEAPEST_SHARE = 0.001
_SAMPLED_LINKS = 20_000


class Driven(NamedTuple):
    routes: AnyRoutes
    period: Ints
    weight: Floats
    rows: Ints  # the journeys whose whole routes are known. Only those are learned from

    def passes(self, link_count: int) -> Ints:
        is_known = np.zeros(len(self.routes), dtype=bool)
        is_known[self.rows] = True
        return occurrences(self.routes.link, link_count, where=np.repeat(is_known, self.routes.counts))


class Uses(NamedTuple):
    """Links or turns, which may repeat, and an amount for each."""

    used: Ints
    amount: Floats

    def minus(self, other: "Uses") -> "Uses":
        return Uses(np.concatenate([self.used, other.used]), np.concatenate([self.amount, -other.amount]))


class Shortfall(NamedTuple):
    """How much more the crews used each link and turn than the router did."""

    links: Uses
    turns: Uses


class Draw(NamedTuple):
    truth: Routes
    noise: Floats  # by link, a factor on its cost


class Critic(NamedTuple):
    router: Router
    driven: Driven
    rng: np.random.Generator
    batches: int  # in each step

    def steps_for(self, batches: int) -> int:
        return math.ceil(batches / self.batches)

    def learning(self, of_one_batch: Learning) -> Learning:
        return of_one_batch._replace(pull=of_one_batch.pull * self.batches)

    def routes(self, origins: SnappedPoints, destinations: SnappedPoints, costs: Costs) -> Routes:
        return self.router.routes(origins, destinations, costs, cost_per_m=self._low_cost_per_m(costs))

    def draw(self, rows: Ints) -> Draw:
        """A step's batches, from these rows of the journeys."""
        chances = self.driven.weight[rows] / self.driven.weight[rows].sum()
        truth = self.driven.routes[self.rng.choice(rows, self.batches * min(BATCH, len(self.driven.rows)), p=chances)]
        return Draw(truth, noise=self.rng.lognormal(0, _COST_NOISE, self.router.network.link_count))

    def shortfall(self, costs: Costs, draw: Draw) -> Shortfall:
        network = self.router.network
        journeys = len(self.driven.rows)
        batch = min(BATCH, journeys)
        truth = draw.truth
        perturbed = Costs(costs.link * draw.noise, costs.turn)
        ours = self.router.routes(*SnappedPoints.ends_of(truth), perturbed, cost_per_m=self._low_cost_per_m(costs))
        share = _shares(truth, ours) * journeys / REFERENCE_JOURNEYS * BATCH / batch
        our_m, our_turns = _usage(network, ours, share)
        true_m, true_turns = _usage(network, truth, share)
        return Shortfall(true_m.minus(our_m), true_turns.minus(our_turns))

    def _low_cost_per_m(self, costs: Costs) -> float:
        """A few very cheap links would blunt A*, though no route can run along such links for long."""
        sample = slice(None, None, len(costs.link) // _SAMPLED_LINKS + 1)
        length_m = np.maximum(self.router.network.length_m[sample], 1)
        return float(np.quantile(costs.link[sample] / length_m, _CHEAPEST_SHARE, method="lower"))


def _shares(truth: Routes, ours: Routes) -> Floats:
    """How much a metre of each journey in a batch counts."""
    # A long detour has an errand in it, and says nothing about roads.
    direct = ours.found & (truth.length_m < _MAX_DETOUR * ours.length_m)
    return np.where(direct, 1 / np.sqrt(1000 * np.maximum(truth.length_m, 500)), 0)


def _usage(network: RoadNetwork, routes: Routes, share: Floats) -> tuple[Uses, Uses]:
    """The weighted metres on links, and what the turns count as."""
    by_leg = share[routes.route]
    legal = routes.link < network.link_count
    turn = routes.turns(network)
    turned = turn >= 0
    on_links = Uses(routes.link[legal].astype(np.int64), (by_leg * routes.leg_m)[legal])
    return on_links, Uses(turn[turned], _METRES_PER_TURN * by_leg[turned])
