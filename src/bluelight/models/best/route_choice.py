"""Route choice learned per link and per turn: an averaged structured perceptron on perturbed costs.

Each step routes a batch of real journeys, makes dearer what the router used and the crews did not, and cheaper the
reverse. Costs start at the BLRCM's and are pulled back to them, so that where nobody drove they stay there.
"""

import numpy as np
from scipy.sparse import csr_array, hstack

from bluelight.arrays import Floats, Ints, totals
from bluelight.models.best.turn_kinds import BACK, STRAIGHT, turn_kinds, turn_shapes
from bluelight.models.grid import Grid
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.network.snapping import SnappedPoints
from bluelight.progress import progress
from bluelight.routing.router import Costs, Router

_BATCH, _MIN_STEPS, _PASSES = 400, 10, 7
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
        self.design, self.transposed, self.rate, self.pull = design, design.T.tocsr(), rate, pull
        self.weights, self.total, self.squares = (np.full(design.shape[1], value) for value in (0.0, 0.0, _DAMPING**2))

    def step(self, excess: Floats, *, record: bool) -> None:
        gradient = self.transposed @ excess
        self.squares += gradient**2
        rate = self.rate / np.sqrt(self.squares)
        self.weights = (self.weights + rate * gradient) / (1 + rate * self.pull)
        self.total += record * self.weights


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
    legal = driven.link[driven.link < network.link_count]
    base_s = (
        base_s * (network.length_m[legal] @ pace_s_per_m[legal]) / base_s[legal].sum()
    )  # tuning leaves its scale free
    shapes = turn_shapes(network)
    base_turn_s = np.select([shapes == STRAIGHT, shapes == BACK], [0.5, 20.0], 4.0)
    slowness = np.log(pace_s_per_m * network.length_m / base_s)
    traits = np.column_stack([slowness - np.median(slowness), network.roundabout, network.reverse < 0])
    road = np.unique((network.name_id + 1) * 16 + network.road_type, return_inverse=True)[1]
    groups = [network.road_type, Grid.over(network, _CELL_M).zone_of_link, road]
    link_design = hstack(
        [
            _one_hot(np.arange(network.link_count)),
            *(_SHARED * _one_hot(group) for group in groups),
            csr_array(traits * _SHARED),
        ]
    )
    turn_design = hstack([_one_hot(np.arange(len(shapes))), _one_hot(turn_kinds(network))])
    links = _Adagrad(link_design.tocsr(), rate=0.03, pull=0.03)
    turns = _Adagrad(turn_design.tocsr(), rate=0.2, pull=0.001)

    def costs(link_weights: Floats, turn_weights: Floats) -> Costs:
        return Costs(
            base_s * np.exp(links.design @ link_weights), np.maximum(base_turn_s + turns.design @ turn_weights, 0)
        )

    steps, recorded = min(steps, _MIN_STEPS + _PASSES * len(driven) // _BATCH), 0
    for step in progress("Learning route choice", range(steps), unit=" steps"):
        truth = driven[rng.choice(len(driven), min(_BATCH, len(driven)), p=weight / weight.sum())]
        now = costs(links.weights, turns.weights)
        noisy = Costs(now.link * rng.lognormal(0, _COST_NOISE, len(base_s)), now.turn)
        ours = router.routes(*SnappedPoints.ends_of(truth), noisy)
        # A long detour has an errand in it, and says nothing about roads.
        direct = ours.found & (truth.length_m < _MAX_DETOUR * ours.length_m)
        share = (
            direct
            / np.sqrt(1000 * np.maximum(truth.length_m, 500))
            * len(driven)
            / _REFERENCE_JOURNEYS
            * _BATCH
            / len(truth)
        )
        (our_m, our_turns), (true_m, true_turns) = (_usage(network, routes, share) for routes in (ours, truth))
        record = step >= steps // 3
        links.step(our_m - true_m, record=record)
        turns.step(_METRES_PER_TURN * (our_turns - true_turns), record=record)
        recorded += record
    return costs(links.total / max(recorded, 1), turns.total / max(recorded, 1))


def _usage(network: RoadNetwork, routes: Routes, share: Floats) -> tuple[Floats, Floats]:
    turn, legal, by_leg = routes.turns(network), routes.link < network.link_count, share[routes.route]
    metres = totals(routes.link[legal], (by_leg * routes.leg_m)[legal], network.link_count)
    return metres, totals(turn[turn >= 0], by_leg[turn >= 0], len(network.turns.to_link))
