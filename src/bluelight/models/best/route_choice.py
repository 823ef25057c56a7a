"""Route choice learned per link, turn and period: an averaged structured perceptron on perturbed costs.

Each step routes a batch of real journeys, makes dearer what the router used and the crews did not, and cheaper the
reverse. Costs start at the BLRCM's and are pulled back to them, so that where nobody drove they stay there.
"""

from functools import partial

import numpy as np
from scipy.sparse import csr_array

from bluelight.arrays import Floats
from bluelight.kernels import together
from bluelight.models.best import groups
from bluelight.models.best.choice import RouteCosts, usual_turn_costs
from bluelight.models.best.critic import BATCH, Critic
from bluelight.models.best.period_choice import link_costs_by_period
from bluelight.models.best.shared_weights import Design, Learning, SharedWeights
from bluelight.models.best.turn_kinds import turn_kinds
from bluelight.network.roads import RoadNetwork
from bluelight.progress import progress
from bluelight.routing.costs import Costs

_MIN_STEPS = 10
_PASSES = 7
_MAX_RUNS = 2
_PERIOD_STEPS_SHARE = 0.5
_CELL_M = 400
_SHARED = 0.5  # how easily the data moves a weight that many links share, against a link's own
_LINK_LEARNING = Learning(rate=0.03, damping=0.02, pull=0.03)
_TURN_LEARNING = Learning(rate=0.2, damping=0.02, pull=0.001)


def learn_route_choice(critic: Critic, base_s: Floats, real_s: Floats, *, steps: int) -> RouteCosts:
    """Costs under which cheapest routes resemble the driven ones.

    `base_s` is the BLRCM's cost of each link, in seconds, and `real_s` its usual time.
    """
    network = critic.router.network
    run_steps = min(steps, _MIN_STEPS + _PASSES * len(critic.driven.rows) // BATCH)
    local = _local_design(network)
    # A run wanders among costs that fit about equally well, so steps to spare go to another, and the two are pooled.
    run_count = min(steps // run_steps, _MAX_RUNS) if steps else 1
    runs = [_learn_for_all_hours(critic, local, base_s, real_s, steps=run_steps) for _ in range(run_count)]
    link_s, turn_s = (np.mean(tables, axis=0) for tables in zip(*runs, strict=True))
    period_steps = int(_PERIOD_STEPS_SHARE * run_steps)
    by_period = link_costs_by_period(critic, Design.of(_SHARED * local), Costs(link_s, turn_s), steps=period_steps)
    return RouteCosts.with_free_ends(by_period, turn_s)


def _learn_for_all_hours(
    critic: Critic, local: csr_array, base_s: Floats, real_s: Floats, *, steps: int
) -> tuple[Floats, Floats]:
    """The cost of each link, and of each turn."""
    network = critic.router.network
    base_turn_s = usual_turn_costs(network)
    every_link = np.arange(network.link_count)
    every_turn = np.arange(len(base_turn_s))
    traits = _trait_design(network, slowness=np.log(real_s / base_s))
    link_design = Design.of(groups.side_by_side(groups.one_hot(every_link), _SHARED * local, _SHARED * traits))
    turn_design = Design.of(groups.side_by_side(groups.one_hot(every_turn), groups.one_hot(turn_kinds(network))))
    links = SharedWeights(link_design, critic.learning(_LINK_LEARNING))
    turns = SharedWeights(turn_design, critic.learning(_TURN_LEARNING))

    def link_costs(log_factor: Floats) -> Floats:
        return base_s * np.exp(log_factor.ravel())

    def turn_costs(change_s: Floats) -> Floats:
        return np.maximum(base_turn_s + change_s.ravel(), 0)

    for _ in progress("Learning route choice", range(critic.steps_for(steps)), unit=" steps"):
        link_s, turn_s, draw = together(
            lambda: link_costs(links.current()),
            lambda: turn_costs(turns.current()),
            lambda: critic.draw(critic.driven.rows),
        )
        shortfall = critic.shortfall(Costs(link_s, turn_s), draw)
        together(partial(links.descend, *shortfall.links), partial(turns.descend, *shortfall.turns))
    return link_costs(links.learned()), turn_costs(turns.learned())


def _local_design(network: RoadNetwork) -> csr_array:
    """The weights that links share by zone and by street."""
    zones = groups.one_hot(network.road_type, groups.cells(*network.midpoints, _CELL_M))
    return groups.side_by_side(zones, groups.one_hot(groups.streets(network)))


def _trait_design(network: RoadNetwork, *, slowness: Floats) -> csr_array:
    """The weights that links share all over the city."""
    traits = np.column_stack([slowness - np.median(slowness), network.roundabout, network.reverse < 0])
    return groups.side_by_side(groups.one_hot(network.road_type), csr_array(traits))
