"""Route choice learned per link, turn and period: an averaged structured perceptron on perturbed costs.

Each step routes a batch of real journeys, makes dearer what the router used and the crews did not, and cheaper the
reverse. Costs start at the BLRCM's and are pulled back to them, so that where nobody drove they stay there.
"""

import numpy as np
from scipy.sparse import csr_array

from bluelight.arrays import Floats, Ints
from bluelight.models.best import groups
from bluelight.models.best.choice import RouteCosts, usual_turn_costs
from bluelight.models.best.critic import BATCH, Critic, Driven
from bluelight.models.best.period_choice import link_costs_by_period
from bluelight.models.best.shared_weights import Learning, SharedWeights
from bluelight.models.best.turn_kinds import turn_kinds
from bluelight.network.roads import RoadNetwork
from bluelight.progress import progress
from bluelight.routing.costs import Costs
from bluelight.routing.router import Router

_MIN_STEPS = 10
_PASSES = 7
_MAX_RUNS = 2
_PERIOD_STEPS_SHARE = 0.5
_CELL_M = 400
# How easily the data moves each kind of weight.
_OWN = 0.6
_SHARED = 0.5
_LINK_LEARNING = Learning(rate=0.03, damping=0.02, pull=0.03)
_TURN_LEARNING = Learning(rate=0.1, damping=0.02, pull=0.01)


def learn_route_choice(
    router: Router, driven: Driven, base_s: Floats, pace_s_per_m: Floats, *, steps: int, rng: np.random.Generator
) -> RouteCosts:
    """Costs under which cheapest routes resemble the driven ones. `base_s` is the BLRCM's cost of each link."""
    network = router.network
    run_steps = min(steps, _MIN_STEPS + _PASSES * len(driven.routes) // BATCH)
    critic = Critic(router, driven, groups.stretches(network), rng)
    local = _local_design(network)
    # A run wanders among costs that fit about equally well, so steps to spare go to another, and the two are pooled.
    run_count = min(steps // run_steps, _MAX_RUNS) if steps else 1
    runs = [_learn_for_all_hours(critic, local, base_s, pace_s_per_m, steps=run_steps) for _ in range(run_count)]
    costs = Costs(np.mean([run.link for run in runs], axis=0), np.mean([run.turn for run in runs], axis=0))
    by_period = link_costs_by_period(critic, _SHARED * local, costs, steps=int(_PERIOD_STEPS_SHARE * run_steps))
    return RouteCosts(by_period, costs.turn)


def _learn_for_all_hours(
    critic: Critic, local: csr_array, base_s: Floats, pace_s_per_m: Floats, *, steps: int
) -> Costs:
    network = critic.router.network
    passes = np.bincount(critic.driven.routes.link, minlength=network.link_count)[: network.link_count]
    seconds = network.length_m * pace_s_per_m
    # Tuning fixes only the ratios of costs, so scale them to the time that the driven links take.
    base_s = base_s * (passes @ seconds) / (passes @ base_s)
    base_turn_s = usual_turn_costs(network)
    every_link = np.arange(network.link_count)
    every_turn = np.arange(len(base_turn_s))
    traits = _trait_design(network, slowness=np.log(seconds / base_s), passes=passes)
    link_design = groups.side_by_side(_OWN * groups.one_hot(every_link), _SHARED * local, _SHARED * traits)
    turn_design = groups.side_by_side(groups.one_hot(every_turn), groups.one_hot(turn_kinds(network)))
    links = SharedWeights(link_design, _LINK_LEARNING, used=every_link)
    turns = SharedWeights(turn_design, _TURN_LEARNING, used=every_turn)

    def costs(log_factor: Floats, change_s: Floats) -> Costs:
        return Costs(base_s * np.exp(log_factor.ravel()), np.maximum(base_turn_s + change_s.ravel(), 0))

    every_journey = np.arange(len(critic.driven.routes))
    for _ in progress("Learning route choice", range(steps), unit=" steps"):
        shortfall = critic.shortfall(costs(links.current(), turns.current()), every_journey)
        links.descend(shortfall.links)
        turns.descend(shortfall.turns)
    return costs(links.learned(), turns.learned())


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
