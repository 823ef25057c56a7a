"""Follow the best path back from its last state: to judge it, and to write it out."""

import numpy as np

from bluelight.arrays import Ints
from bluelight.kernels import inner_kernel
from bluelight.matching.hmm.costed_network import CostedNetwork
from bluelight.matching.hmm.journey import Journey
from bluelight.matching.hmm.lattice import NO_ROOM, NONE, Lattice
from bluelight.matching.tracks import Decisions, Verdict


@inner_kernel
def lost_its_way(lattice: Lattice, last_state: int) -> bool:
    """Whether the path breaks for want of a route."""
    current = last_state
    while current != NONE:
        state = lattice.states[current]
        if state.verdict == Verdict.BEGINS_NO_ROUTE.value:
            return True
        current = state.source
    return False


@inner_kernel
def is_trapped(network: CostedNetwork, journey: Journey, lattice: Lattice, last_state: int, escape_nats: float) -> bool:
    """Whether one stretch of the path, against the flow or far from its fixes, costs more than breaking away would."""
    excess_cost = 0.0
    current = last_state
    while current != NONE:
        state = lattice.states[current]
        if network.details[state.link].is_contraflow or state.distance_m > journey.rules.max_bias_m:
            excess_cost += state.emission_cost - _least_emission_cost(lattice, state.layer)
        else:
            excess_cost = 0.0
        if excess_cost > journey.metres_per_nat * escape_nats:
            return True
        current = state.source
    return False


@inner_kernel
def _least_emission_cost(lattice: Lattice, layer_number: int) -> float:
    least = np.inf
    for state in range(lattice.first_state[layer_number], lattice.first_state[layer_number + 1]):
        least = min(least, lattice.states[state].emission_cost)
    return least


@inner_kernel
def write_path(lattice: Lattice, last_state: int, decisions: Decisions, start: int) -> int:
    """Write the path's links from position `start`. Returns the next free position, or NO_ROOM."""
    stop = _write_backwards(lattice, last_state, decisions, start)
    if stop == NO_ROOM:
        return NO_ROOM
    _reverse(decisions.links, start, stop)
    for fix in range(lattice.states[0].fix, lattice.states[last_state].fix + 1):
        if decisions.leg[fix] >= 0:
            decisions.leg[fix] = start + stop - 1 - decisions.leg[fix]
    return stop


@inner_kernel
def _write_backwards(lattice: Lattice, last_state: int, decisions: Decisions, start: int) -> int:
    stop = start
    current = last_state
    while current != NONE:
        state = lattice.states[current]
        if stop >= len(decisions.links):
            return NO_ROOM
        decisions.verdict[state.fix] = state.verdict
        decisions.leg[state.fix] = stop
        decisions.offset_m[state.fix] = state.offset_m
        label = state.label
        shares_leg_with_source = state.verdict == Verdict.CONTINUES.value and label < 0
        if not shares_leg_with_source:
            decisions.links[stop] = state.link
            stop += 1
        # A label with no parent is on the source's own link, which is written with the source.
        while label >= 0 and lattice.labels[label].parent != NONE:
            if stop >= len(decisions.links):
                return NO_ROOM
            decisions.links[stop] = lattice.labels[label].link
            stop += 1
            label = lattice.labels[label].parent
        current = state.source
    return stop


@inner_kernel
def _reverse(links: Ints, start: int, stop: int) -> None:
    for step in range((stop - start) // 2):
        low, high = start + step, stop - 1 - step
        links[low], links[high] = links[high], links[low]
