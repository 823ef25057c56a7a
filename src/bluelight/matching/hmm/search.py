"""One A* search over links, which finds the best way into every state of a layer from every seed at once.

A path's key is its cost and the straight line from its end to the fix. No metre costs less than 1, so a key never
overstates what reaching the fix will cost.

Most of the time would go on branches that the processor cannot guess. So conditions are joined by `&`, and a path is
worked out before it is known to be wanted.
"""

import math
from typing import Any

import numpy as np

from bluelight.kernels import ZERO, inner_kernel
from bluelight.matching.hmm.costed_network import CostedNetwork
from bluelight.matching.hmm.journey import Journey
from bluelight.matching.hmm.lattice import Lattice, Layer, first_state_on, reserve_labels
from bluelight.matching.hmm.queue import pop, push
from bluelight.matching.hmm.transitions import Arrival, Step, offer


@inner_kernel
def forget_claims(lattice: Lattice, layer: Layer) -> None:
    """Begin afresh, so that no path so far stands in the way of those to come."""
    lattice.counts.searches += 1
    lattice.counts.refusals = 0
    for target in range(layer.start, layer.stop):
        lattice.states[target].claimed_key = np.inf


@inner_kernel
def search(network: CostedNetwork, journey: Journey, lattice: Lattice, layer: Layer, step: Step, seeds: int) -> None:
    """Extend toward the layer's fix the paths from label `seeds` on."""
    bound = _search_bound(journey, lattice, layer)
    queued = _queue_seeds(lattice, seeds, bound)
    while queued > 0 and lattice.queue_keys[0] < bound:
        label = lattice.queue_labels[0]
        queued = pop(lattice, queued)
        path = lattice.labels[label]
        if lattice.visits[path.link].cost < path.entry_cost:  # a cheaper path has claimed its link
            continue
        if is_out_of_reach(journey, path):
            lattice.counts.refusals += 1
            continue
        if not reserve_labels(lattice, network.links[path.link].turn_count):
            break
        first_new = lattice.counts.labels
        bound = _take_turns(network, journey, lattice, layer, step, label, bound)
        for new in range(first_new, lattice.counts.labels):
            queued = push(lattice, queued, new)


@inner_kernel
def beam_edge(journey: Journey, best_score: float) -> float:
    """No path goes on from a state whose score is above this."""
    return best_score + journey.metres_per_nat * journey.rules.beam_nats


@inner_kernel
def straight_to_fix_m(x: float, y: float, layer: Layer) -> float:
    return math.sqrt((x - layer.x) ** 2 + (y - layer.y) ** 2)


@inner_kernel
def is_out_of_reach(journey: Journey, path: Any) -> bool:
    """Whether a label's path has too little time left to come near the fix."""
    return path.key - path.cost > path.metres_left + journey.rules.radius_m


@inner_kernel
def _search_bound(journey: Journey, lattice: Lattice, layer: Layer) -> float:
    """The key past which no path can improve a state that will stay within the beam.

    A path that is dearer than the claim on a state's link is never offered to it, even if that claim was refused.
    """
    edge = beam_edge(journey, lattice.counts.best_score)
    bound = -np.inf
    for target in range(layer.start, layer.stop):
        state = lattice.states[target]
        bound = max(bound, min(min(state.score, edge) - state.key_to_score, state.claimed_key))
    return bound


@inner_kernel
def _queue_seeds(lattice: Lattice, seeds: int, bound: float) -> int:
    """Queue the cheapest seed of each link, since the others would only follow it. Returns how many are queued."""
    queued = ZERO
    for label in range(seeds, lattice.counts.labels):
        path = lattice.labels[label]
        visit = lattice.visits[path.link]
        if (visit.seed_stamp == lattice.counts.searches) & (visit.seed == label) & (path.key < bound):
            queued = push(lattice, queued, label)
    return queued


@inner_kernel
def _take_turns(
    network: CostedNetwork, journey: Journey, lattice: Lattice, layer: Layer, step: Step, label: int, bound: float
) -> float:
    """Lengthen the path `label` by each link that follows. Returns the bound, which may have fallen."""
    path = lattice.labels[label]
    link = network.links[path.link]
    for turn in range(link.turn_count):
        onto = int(np.uint32(link.first_onward + turn))
        cost = path.cost + journey.caution * network.turn_cost[link.first_turn + turn]
        is_best = _claim(lattice, onto, cost)
        key = _drive_to_end(network, lattice, layer, label, onto, cost)
        lattice.counts.labels += 1 if is_best & (key < bound) else 0  # or else the next path is written over it
        if is_best & (lattice.visits[onto].layer_stamp == lattice.counts.layers):
            _offer_on_link(network, journey, lattice, step, label, onto)
            bound = _search_bound(journey, lattice, layer)
    return bound


@inner_kernel
def _claim(lattice: Lattice, link: int, cost: float) -> bool:
    """Note the cost of a way to a link's start, if it is this search's best yet. Says if it was."""
    visit = lattice.visits[link]
    claimed_cost = visit.cost
    least_cost = claimed_cost if visit.search_stamp == lattice.counts.searches else np.inf
    visit.search_stamp = lattice.counts.searches
    visit.cost = min(cost, least_cost)
    return cost < least_cost


@inner_kernel
def _offer_on_link(
    network: CostedNetwork, journey: Journey, lattice: Lattice, step: Step, label: int, link: int
) -> None:
    """Offer the path `label` to the states on the link that it has just claimed."""
    path = lattice.labels[label]
    start_cost = lattice.visits[link].cost
    driven_m = step.longest_m - path.metres_left
    target = first_state_on(lattice, link)
    while target >= 0:
        state = lattice.states[target]
        state.claimed_key = start_cost + (path.key - path.cost)
        cost = start_cost + network.links[link].rate * state.offset_m
        arrival = Arrival(int(np.int64(path.source)), int(np.int64(label)), cost, driven_m + state.offset_m)
        offer(journey, lattice, step, target, arrival)
        target = state.next_on_link


@inner_kernel
def _drive_to_end(network: CostedNetwork, lattice: Lattice, layer: Layer, label: int, onto: int, cost: float) -> float:
    """Fill the first free label with the path `label` and one more link, entered at `cost`. Returns its key."""
    link = network.links[onto]
    parent = lattice.labels[label]
    path = lattice.labels[lattice.counts.labels]
    path.link = onto
    path.parent = label
    path.source = parent.source
    path.entry_cost = cost
    path.cost = cost + link.rate * link.length_m
    path.key = path.cost + straight_to_fix_m(link.end_x, link.end_y, layer)
    path.metres_left = parent.metres_left - link.length_m
    return path.key
