"""Start the search's paths at the states of an earlier fix."""

import math
from typing import NamedTuple

import numpy as np

from bluelight.kernels import inner_kernel
from bluelight.matching.hmm.candidates import emission_nats
from bluelight.matching.hmm.costed_network import CostedNetwork
from bluelight.matching.hmm.journey import Journey
from bluelight.matching.hmm.lattice import NONE, WAITING, Lattice, Layer, first_state_on, take_label
from bluelight.matching.hmm.rules import Rules
from bluelight.matching.hmm.search import is_out_of_reach, straight_to_fix_m
from bluelight.matching.hmm.transitions import Arrival, Step, offer

LABELS_PER_SOURCE = 2  # onward and back


class _Start(NamedTuple):
    """Where a path sets off from the state `source`."""

    source: int
    link: int
    offset_m: float
    cost: float
    turned_from: int  # the label of the onward path if this one has turned back, or else NONE


@inner_kernel
def seed(
    network: CostedNetwork, journey: Journey, lattice: Lattice, layer: Layer, step: Step, source: int, cost: float
) -> None:
    """Set off from a state onward along its link and, after a U-turn on the spot, back along it."""
    origin = lattice.states[source]
    onward = _Start(source=source, link=origin.link, offset_m=origin.offset_m, cost=cost, turned_from=NONE)
    onward_label = _set_off(network, journey, lattice, layer, step, onward)
    link = network.links[origin.link]
    u_turn_cost = network.details[origin.link].midway_u_turn_cost
    if u_turn_cost < np.inf:
        back = _Start(
            source=source,
            link=int(np.uint32(link.reverse)),  # of the same type as above, or numba compiles `_set_off` twice
            offset_m=link.length_m - origin.offset_m,
            cost=cost + journey.caution * u_turn_cost,
            turned_from=onward_label,
        )
        _set_off(network, journey, lattice, layer, step, back)


@inner_kernel
def _set_off(
    network: CostedNetwork, journey: Journey, lattice: Lattice, layer: Layer, step: Step, start: _Start
) -> int:
    """Reach the layer's states on the same link, and make the path to the link's end. Returns that path's label."""
    link = network.links[start.link]
    _offer_on_same_link(journey, lattice, layer, step, start, link.rate)
    rest_m = link.length_m - start.offset_m
    label = take_label(lattice)
    path = lattice.labels[label]
    path.link = start.link
    path.parent = start.turned_from
    path.source = start.source
    path.entry_cost = -np.inf
    path.cost = start.cost + link.rate * rest_m
    path.key = path.cost + straight_to_fix_m(link.end_x, link.end_y, layer)
    path.metres_left = step.longest_m - rest_m
    visit = lattice.visits[start.link]
    if is_out_of_reach(journey, path):
        lattice.counts.refusals += 1
    elif visit.seed_stamp != lattice.counts.searches or path.cost < lattice.labels[visit.seed].cost:
        visit.seed_stamp = lattice.counts.searches
        visit.seed = label
    return label


@inner_kernel
def _offer_on_same_link(
    journey: Journey, lattice: Lattice, layer: Layer, step: Step, start: _Start, rate: float
) -> None:
    target = first_state_on(lattice, start.link)
    while target >= 0:
        state = lattice.states[target]
        along_m = abs(state.offset_m - start.offset_m)
        if state.offset_m < start.offset_m and start.turned_from == NONE:
            # A stopped vehicle's fixes drift backwards; read that as waiting, not as a U-turn.
            cost = start.cost + layer.emission_weight * _drift_nats(journey.rules, along_m, state.distance_m)
            arrival = Arrival(source=start.source, label=WAITING, cost=cost, length_m=0.0)
        else:
            cost = start.cost + rate * along_m
            arrival = Arrival(source=start.source, label=start.turned_from, cost=cost, length_m=along_m)
        offer(journey, lattice, step, target, arrival)
        target = state.next_on_link


@inner_kernel
def _drift_nats(rules: Rules, behind_m: float, beside_m: float) -> float:
    """How much less likely a fix is if it lies behind the vehicle as well as beside the road."""
    drift_m = math.sqrt(behind_m**2 + beside_m**2)
    if drift_m > rules.radius_m:
        return np.inf
    return emission_nats(rules, drift_m) - emission_nats(rules, beside_m)
