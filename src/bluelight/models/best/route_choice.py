"""Route choice learned per link, turn and period: an averaged structured perceptron on perturbed costs.

Each step routes a batch of real journeys, makes dearer what the router used and the crews did not, and cheaper the
reverse. Costs start at the BLRCM's and are pulled back to them, so that where nobody drove they stay there.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bluelight.arrays import Floats, Ints, totals
from bluelight.models.best import groups
from bluelight.models.best.choice import RouteCosts, usual_turn_costs
from bluelight.models.best.periods import CHOICE_PERIODS
from bluelight.models.best.shared_weights import Learning, SharedWeights
from bluelight.models.best.turn_kinds import turn_kinds
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.network.snapping import SnappedPoints
from bluelight.progress import progress
from bluelight.routing.costs import Costs
from bluelight.routing.router import Router

_BATCH = 400
_MIN_STEPS = 10
_PASSES = 7
# Costs are perturbed so that near-best routes are met too, as they are in a logit model of choice.
_LINK_NOISE = 0.3
_STRETCH_NOISE = 0.15
_DETOURS = (1.15, 1.25, 1.6, 1.7)
_TRUST_IN_DETOUR = (1.0, 0.2, 0.2, 0.0)
_CELL_M = 400
# How easily the data moves each kind of weight.
_OWN = 0.6
_SHARED = 0.5
_LINK_LEARNING = Learning(rate=0.03, damping=0.02, pull=0.03)
# Heavily damped: a period leaves the others only where many journeys say so.
_PERIOD_LEARNING = Learning(rate=0.15, damping=5.0, pull=0.3)
_TURN_LEARNING = Learning(rate=0.1, damping=0.02, pull=0.01)
_REFERENCE_JOURNEYS = 10_000  # with more journeys than this the data outweighs the pull more, and with fewer, less
_METRES_PER_TURN = 10


class Driven(NamedTuple):
    """The journeys whose whole routes are known."""

    routes: Routes
    period: Ints
    weight: Floats


def learn_route_choice(
    router: Router, driven: Driven, base_s: Floats, pace_s_per_m: Floats, *, steps: int, rng: np.random.Generator
) -> RouteCosts:
    """Costs under which cheapest routes resemble the driven ones. `base_s` is the BLRCM's cost of each link."""
    network = router.network
    journeys = len(driven.routes)
    learner = _CostLearner(network, driven.routes, base_s, pace_s_per_m)
    stretch = groups.stretches(network)
    steps = min(steps, _MIN_STEPS + _PASSES * journeys // _BATCH)
    for _ in progress("Learning route choice", range(steps), unit=" steps"):
        period, truth = _draw_batch(driven, rng)
        ours = router.routes(*SnappedPoints.ends_of(truth), _perturbed(learner.current(period), stretch, rng))
        share = _shares(truth, ours, journeys=journeys)
        our_m, our_turns = _usage(network, ours, share)
        true_m, true_turns = _usage(network, truth, share)
        learner.cheapen(period, links=true_m - our_m, turns=_METRES_PER_TURN * (true_turns - our_turns))
    return learner.learned()


class _CostLearner:
    def __init__(self, network: RoadNetwork, driven: Routes, base_s: Floats, pace_s_per_m: Floats) -> None:
        passes = np.bincount(driven.link, minlength=network.link_count)[: network.link_count]
        seconds = network.length_m * pace_s_per_m
        # Tuning fixes only the ratios of costs, so scale them to the time that the driven links take.
        self._base_s = base_s * (passes @ seconds) / (passes @ base_s)
        self._base_turn_s = usual_turn_costs(network)
        every_link = np.arange(network.link_count)
        every_turn = np.arange(len(self._base_turn_s))
        local = _local_design(network)
        traits = _trait_design(network, slowness=np.log(seconds / self._base_s), passes=passes)
        link_design = groups.side_by_side(_OWN * groups.one_hot(every_link), _SHARED * local, _SHARED * traits)
        turn_design = groups.side_by_side(groups.one_hot(every_turn), groups.one_hot(turn_kinds(network)))
        self._links = SharedWeights(link_design, _LINK_LEARNING, used=every_link)
        # Gradients grow with the number of journeys, but a batch's luck does not shrink, so the damping grows too.
        damping = _PERIOD_LEARNING.damping * max(len(driven) / _REFERENCE_JOURNEYS, 1)
        learning = _PERIOD_LEARNING._replace(damping=damping)
        self._periods = [SharedWeights(_SHARED * local, learning, used=every_link) for _ in range(CHOICE_PERIODS)]
        self._turns = SharedWeights(turn_design, _TURN_LEARNING, used=every_turn)

    def current(self, period: int) -> Costs:
        log_factor = self._links.current() + self._periods[period].current()
        return Costs(self._base_s * np.exp(log_factor.ravel()), self._turn_costs(self._turns.current()))

    def cheapen(self, period: int, *, links: Floats, turns: Floats) -> None:
        self._links.descend(links)
        self._periods[period].descend(links)
        self._turns.descend(turns)

    def learned(self) -> RouteCosts:
        log_factor = self._links.learned() + np.hstack([period.learned() for period in self._periods])
        return RouteCosts(self._base_s * np.exp(log_factor.T), self._turn_costs(self._turns.learned()))

    def _turn_costs(self, change_s: Floats) -> Floats:
        return np.maximum(self._base_turn_s + change_s.ravel(), 0)


def _local_design(network: RoadNetwork) -> csr_array:
    """The weights that links share by zone, street and stretch."""
    zones = groups.one_hot(network.road_type, groups.cells(*network.midpoints, _CELL_M))
    return groups.side_by_side(
        zones, groups.one_hot(groups.streets(network)), groups.one_hot(groups.stretches(network))
    )


def _trait_design(network: RoadNetwork, *, slowness: Floats, passes: Ints) -> csr_array:
    """The weights that links share all over the city."""
    popularity = np.log(passes + 3.0) / 2
    traits = [
        slowness - np.median(slowness),
        popularity - np.average(popularity, weights=passes),
        network.roundabout,
        network.reverse < 0,
    ]
    return groups.side_by_side(groups.one_hot(network.road_type), csr_array(np.column_stack(traits)))


def _draw_batch(driven: Driven, rng: np.random.Generator) -> tuple[int, Routes]:
    """A batch is of one period, since it is routed under one set of costs."""
    by_period = totals(driven.period, driven.weight, CHOICE_PERIODS)
    period = int(rng.choice(CHOICE_PERIODS, p=by_period / by_period.sum()))
    rows = np.flatnonzero(driven.period == period)
    chances = driven.weight[rows] / driven.weight[rows].sum()
    return period, driven.routes[rng.choice(rows, min(_BATCH, len(driven.routes)), p=chances)]


def _perturbed(costs: Costs, stretch: Ints, rng: np.random.Generator) -> Costs:
    by_link = rng.lognormal(0, _LINK_NOISE, len(stretch))
    by_stretch = rng.lognormal(0, _STRETCH_NOISE, stretch.max() + 1)
    return Costs(costs.link * by_link * by_stretch[stretch], costs.turn)


def _shares(truth: Routes, ours: Routes, *, journeys: int) -> Floats:
    """How much a metre of each journey in a batch counts."""
    # A longer way than ours may be a crew's knowledge, but the longer it is, the likelier that it holds an errand.
    detour = np.where(ours.length_m > 0, truth.length_m / np.maximum(ours.length_m, 1), np.inf)
    per_metre = np.interp(detour, _DETOURS, _TRUST_IN_DETOUR) / np.sqrt(1000 * np.maximum(truth.length_m, 500))
    return per_metre * journeys / _REFERENCE_JOURNEYS * _BATCH / len(truth)


def _usage(network: RoadNetwork, routes: Routes, share: Floats) -> tuple[Floats, Floats]:
    """The weighted metres on each link, and the weighted count of each turn."""
    by_leg = share[routes.route]
    legal = routes.link < network.link_count
    metres = totals(routes.link[legal], (by_leg * routes.leg_m)[legal], network.link_count)
    turn = routes.turns(network)
    turned = turn >= 0
    return metres, totals(turn[turned], by_leg[turned], len(network.turns.to_link))
