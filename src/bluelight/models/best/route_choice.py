"""Route choice learned per link and per turn: an averaged structured perceptron on perturbed costs.

Each step routes a batch of real journeys, makes dearer what the router used and the crews did not, and cheaper the
reverse. Costs start at the BLRCM's and are pulled back to them, so that where nobody drove they stay there.
"""

import numpy as np
from scipy.sparse import csr_array, hstack

from bluelight.arrays import Floats, Ints, totals
from bluelight.models.best.turn_kinds import BACK, KINDS, STRAIGHT, turn_kinds, turn_shapes
from bluelight.models.grid import Grid
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.network.snapping import Places
from bluelight.progress import progress
from bluelight.routing.router import Costs, Router

R = dict(batch=400, rate=0.06, trate=0.4, noise=0.3, l2=0.03, tl2=0.001, detour=1.6, eps=0.02, teps=0.02, perturn=1, cell=400, shared=0.5, pace=1, name=1)


def _one_hot(group: Ints) -> csr_array:
    return csr_array((np.ones(len(group)), (np.arange(len(group)), group)))


class _Adagrad:
    """Weights on the columns of a design matrix, with a step size each and their running mean."""

    def __init__(self, design: csr_array, *, rate: float, pull: float, damping: float) -> None:
        self.design, self.transposed, self.rate, self.pull = design, design.T.tocsr(), rate, pull
        self.weights, self.total, self.squares = (np.full(design.shape[1], value) for value in (0.0, 0.0, damping**2))

    def step(self, excess: Floats, *, record: bool) -> None:
        gradient = self.transposed @ excess
        self.squares += gradient**2
        rate = self.rate / np.sqrt(self.squares)
        self.weights = (self.weights + rate * gradient) / (1 + rate * self.pull)
        self.total += record * self.weights


def learn_route_choice(
    router: Router, driven: Routes, weight: Floats, base_s: Floats, pace_s_per_m: Floats, *, steps: int, rng: np.random.Generator
) -> Costs:
    """Costs under which cheapest routes resemble the `driven` ones. `base_s` is the BLRCM's cost of each link."""
    network = router.network
    base_s = base_s * (network.length_m @ pace_s_per_m) / base_s.sum() if not len(driven) else base_s * _scale(network, driven, base_s, pace_s_per_m)
    shapes = turn_shapes(network)
    base_turn_s = np.select([shapes == STRAIGHT, shapes == BACK], [0.5, 20.0], 4.0)
    slowness = np.log(pace_s_per_m * network.length_m / base_s)
    traits = np.column_stack([R["pace"] * (slowness - np.median(slowness)), network.roundabout, network.reverse < 0])
    road = np.unique((network.name_id + 1) * 16 + network.road_type, return_inverse=True)[1]
    groups = [network.road_type, Grid.over(network, R["cell"]).zone_of_link] + [road] * R["name"]
    link_design = hstack([_one_hot(np.arange(network.link_count)), *(R["shared"] * _one_hot(group) for group in groups), csr_array(traits * R["shared"])])
    turn_design = hstack([R["perturn"] * _one_hot(np.arange(len(shapes))), _one_hot(turn_kinds(network))])
    links = _Adagrad(link_design.tocsr(), rate=R["rate"], pull=R["l2"], damping=R["eps"])
    turns = _Adagrad(turn_design.tocsr(), rate=R["trate"], pull=R["tl2"], damping=R["teps"])

    def costs(link_weights: Floats, turn_weights: Floats) -> Costs:
        return Costs(base_s * np.exp(links.design @ link_weights), np.maximum(base_turn_s + turns.design @ turn_weights, 0))

    recorded = 0
    for step in progress("Learning route choice", range(steps if len(driven) else 0), unit=" steps"):
        truth = driven[rng.choice(len(driven), min(R["batch"], len(driven)), p=weight / weight.sum())]
        now = costs(links.weights, turns.weights)
        noisy = Costs(now.link * rng.lognormal(0, R["noise"], len(base_s)), now.turn)
        ours = router.routes(*ends_of(truth), noisy)
        # A long detour has an errand in it, and says nothing about roads.
        direct = ours.found & (truth.length_m < R["detour"] * ours.length_m)
        share = direct / np.sqrt(1000 * np.maximum(truth.length_m, 500)) * len(driven) / 10000 * 400 / len(truth)
        (our_m, our_turns), (true_m, true_turns) = (_usage(network, routes, share) for routes in (ours, truth))
        record = step >= steps // 3
        links.step(our_m - true_m, record=record)
        turns.step(10 * (our_turns - true_turns), record=record)
        recorded += record
    return costs(links.total / max(recorded, 1), turns.total / max(recorded, 1))


def _scale(network: RoadNetwork, driven: Routes, base_s: Floats, pace_s_per_m: Floats) -> float:
    """Tuning leaves the BLRCM's scale free; this factor turns it into seconds."""
    link = driven.link[driven.link < network.link_count]
    return float((network.length_m[link] @ pace_s_per_m[link]) / base_s[link].sum())


def ends_of(routes: Routes) -> tuple[Places, Places]:
    first, last = routes.first[:-1], routes.first[1:] - 1
    return Places.on_links(routes.link[first], routes.from_m[first]), Places.on_links(routes.link[last], routes.to_m[last])


def _usage(network: RoadNetwork, routes: Routes, share: Floats) -> tuple[Floats, Floats]:
    turn, legal, by_leg = routes.turns(network), routes.link < network.link_count, share[routes.route]
    metres = totals(routes.link[legal], (by_leg * routes.leg_m)[legal], network.link_count)
    return metres, totals(turn[turn >= 0], by_leg[turn >= 0], len(network.turns.to_link))
