"""Route choice learned per link and per turn: an averaged structured perceptron on perturbed costs.

Each step routes a batch of real journeys, makes dearer what the router used and the crews did not, and cheaper the
reverse. Costs start at the BLRCM's and are pulled back to them, so that where nobody drove they stay there.
"""

import numpy as np
from scipy.sparse import csr_array, hstack

from bluelight.arrays import Floats, Ints, totals
from bluelight.models.best.turn_kinds import BACK, STRAIGHT, turn_kinds, turn_shapes
from bluelight.models.grid import Grid
from bluelight.network.road_types import RoadType
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.network.snapping import SnappedPoints
from bluelight.progress import progress
from bluelight.routing.costs import Costs
from bluelight.routing.router import Router

_BATCH = 400
_MIN_STEPS = 10
_PASSES = 7
_COST_NOISE = 0.3  # so that near-best routes are met too, as they are in a logit model of choice
_MAX_DETOUR = 1.6
_CELL_M = 400
_SHARED = 0.5  # the scale of a weight that many links share, against a link's own
_DAMPING = 0.02
_REFERENCE_JOURNEYS = 10_000  # with more journeys than this the data outweighs the pull more, and with fewer, less
_METRES_PER_TURN = 10


def _one_hot(group: Ints) -> csr_array:
    return csr_array((np.ones(len(group)), (np.arange(len(group)), group)))


class _Adagrad:
    """Weights on the columns of a design matrix, with a step size each and their running mean."""

    def __init__(self, design: csr_array, *, rate: float, pull: float) -> None:
        self.design = design
        self.transposed = design.T.tocsr()
        self.rate = rate
        self.pull = pull
        self.weights = np.zeros(design.shape[1])
        self._squares = np.full(design.shape[1], _DAMPING**2)
        self._total = np.zeros(design.shape[1])
        self._recorded = 0

    def step(self, excess: Floats) -> None:
        gradient = self.transposed @ excess
        self._squares += gradient**2
        rate = self.rate / np.sqrt(self._squares)
        self.weights = (self.weights + rate * gradient) / (1 + rate * self.pull)

    def record(self) -> None:
        self._total += self.weights
        self._recorded += 1

    @property
    def mean_weights(self) -> Floats:
        return self._total / max(self._recorded, 1)


def learn_route_choice(
    router: Router,
    driven: Routes,
    weight: Floats,
    base_s: Floats,
    pace_s_per_m: Floats,
    *,
    steps: int,
    rng: np.random.Generator,
) -> Costs:
    """Costs under which cheapest routes resemble the `driven` ones. `base_s` is the BLRCM's cost of each link."""
    network = router.network
    base_s = _in_real_seconds(network, base_s, driven, pace_s_per_m)
    shapes = turn_shapes(network)
    base_turn_s = np.select([shapes == STRAIGHT, shapes == BACK], [0.5, 20.0], 4.0)
    links = _Adagrad(_link_design(network, base_s, pace_s_per_m), rate=0.03, pull=0.03)
    turns = _Adagrad(_turn_design(network), rate=0.2, pull=0.001)

    def costs(link_weights: Floats, turn_weights: Floats) -> Costs:
        link_s = base_s * np.exp(links.design @ link_weights)
        return Costs(link_s, np.maximum(base_turn_s + turns.design @ turn_weights, 0))

    steps = min(steps, _MIN_STEPS + _PASSES * len(driven) // _BATCH)
    for step in progress("Learning route choice", range(steps), unit=" steps"):
        truth = driven[rng.choice(len(driven), min(_BATCH, len(driven)), p=weight / weight.sum())]
        now = costs(links.weights, turns.weights)
        noisy = Costs(now.link * rng.lognormal(0, _COST_NOISE, len(base_s)), now.turn)
        ours = router.routes(*SnappedPoints.ends_of(truth), noisy)
        share = _shares(truth, ours, journeys=len(driven))
        our_m, our_turns = _usage(network, ours, share)
        true_m, true_turns = _usage(network, truth, share)
        links.step(our_m - true_m)
        turns.step(_METRES_PER_TURN * (our_turns - true_turns))
        if step >= steps // 3:  # the first steps are still on their way
            links.record()
            turns.record()
    return costs(links.mean_weights, turns.mean_weights)


def _in_real_seconds(network: RoadNetwork, base_s: Floats, driven: Routes, pace_s_per_m: Floats) -> Floats:
    """Tuning fixes only the ratios of costs, so scale them to the time that the driven links take."""
    legal = driven.link[driven.link < network.link_count]
    return base_s * (network.length_m[legal] @ pace_s_per_m[legal]) / base_s[legal].sum()


def _link_design(network: RoadNetwork, base_s: Floats, pace_s_per_m: Floats) -> csr_array:
    """A link's own weight, and those that it shares by road type, zone, street and traits."""
    slowness = np.log(pace_s_per_m * network.length_m / base_s)
    traits = np.column_stack([slowness - np.median(slowness), network.roundabout, network.reverse < 0])
    _, street = np.unique((network.name_id + 1) * len(RoadType) + network.road_type, return_inverse=True)
    groups = [network.road_type, Grid.over(network, _CELL_M).zone_of_link, street]
    own = _one_hot(np.arange(network.link_count))
    shared = [_SHARED * _one_hot(group) for group in groups]
    return hstack([own, *shared, csr_array(traits * _SHARED)]).tocsr()


def _turn_design(network: RoadNetwork) -> csr_array:
    kinds = turn_kinds(network)
    return hstack([_one_hot(np.arange(len(kinds))), _one_hot(kinds)]).tocsr()


def _shares(truth: Routes, ours: Routes, *, journeys: int) -> Floats:
    """How much a metre of each journey in a batch counts."""
    # A long detour has an errand in it, and says nothing about roads.
    direct = ours.found & (truth.length_m < _MAX_DETOUR * ours.length_m)
    per_metre = np.where(direct, 1 / np.sqrt(1000 * np.maximum(truth.length_m, 500)), 0)
    return per_metre * journeys / _REFERENCE_JOURNEYS * _BATCH / len(truth)


def _usage(network: RoadNetwork, routes: Routes, share: Floats) -> tuple[Floats, Floats]:
    """The weighted metres on each link, and the weighted count of each turn."""
    by_leg = share[routes.route]
    legal = routes.link < network.link_count
    metres = totals(routes.link[legal], (by_leg * routes.leg_m)[legal], network.link_count)
    turn = routes.turns(network)
    turned = turn >= 0
    return metres, totals(turn[turned], by_leg[turned], len(network.turns.to_link))
