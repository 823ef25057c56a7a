"""One A* search over links, which finds the best way into every state of a layer from every seed at once.

A path's key is its cost and the straight line from its end to the fix. No metre costs less than 1, so a key never
overstates what reaching the fix will cost.
"""

import math

import numpy as np

from bluelight.kernels import heap_pop, heap_push, inner_kernel
from bluelight.matching.hmm.costed_network import CostedNetwork
from bluelight.matching.hmm.journey import Journey, longest_route_m
from bluelight.matching.hmm.lattice import NONE, Lattice, Layer, first_state_on, reserve_labels
from bluelight.matching.hmm.transitions import Arrival, offer


@inner_kernel
def search(network: CostedNetwork, journey: Journey, lattice: Lattice, layer: Layer) -> None:
    """Extend the queued paths toward the layer's fix, and leave the queue empty."""
    counts = lattice.counts
    counts.searches += 1
    bound = search_bound(journey, lattice, layer)
    while counts.queued > 0 and lattice.queue_keys[0] < bound:
        label = lattice.queue_labels[0]
        path = lattice.labels[label]
        to_go_m = lattice.queue_keys[0] - path.cost
        counts.queued = heap_pop(lattice.queue_keys, lattice.queue_labels, counts.queued)
        superseded = not path.is_seed and lattice.visits[path.link].label != label
        if superseded or to_go_m > path.metres_left + journey.rules.radius_m:
            continue
        turns = range(network.first_turn[path.link], network.first_turn[path.link + 1])
        if not reserve_labels(lattice, len(turns)):
            break
        for turn in turns:
            onto = network.turn_to[turn]
            cost = path.cost + journey.caution * network.turn_cost[turn]
            if cost + to_go_m < bound and _claim(lattice, onto, cost):
                if _offer_on_link(network, journey, lattice, label, onto):
                    bound = search_bound(journey, lattice, layer)
                _drive_to_end(network, lattice, layer, label, onto, bound)
    counts.queued = 0


@inner_kernel
def search_bound(journey: Journey, lattice: Lattice, layer: Layer) -> float:
    """The key past which no path can improve a state that will stay within the beam."""
    best_score = np.inf
    for target in range(layer.start, layer.stop):
        best_score = min(best_score, lattice.states[target].score)
    beam_edge = best_score + journey.metres_per_nat * journey.rules.beam_nats
    bound = -np.inf
    for target in range(layer.start, layer.stop):
        state = lattice.states[target]
        bound = max(bound, min(state.score, beam_edge) - state.emission_cost + state.distance_m)
    return bound


@inner_kernel
def straight_to_fix_m(x: float, y: float, layer: Layer) -> float:
    return math.sqrt((x - layer.x) ** 2 + (y - layer.y) ** 2)


@inner_kernel
def enqueue(lattice: Lattice, key: float) -> int:
    """Take the first free label, which the caller has filled in, and queue it. Returns its number."""
    counts = lattice.counts
    label = counts.labels
    counts.labels += 1
    counts.queued = heap_push(lattice.queue_keys, lattice.queue_labels, counts.queued, key, label)
    return label


@inner_kernel
def _claim(lattice: Lattice, link: int, cost: float) -> bool:
    """Note the cost of a way to a link's start, if it is this search's best yet. Says if it was."""
    visit = lattice.visits[link]
    if visit.search_stamp == lattice.counts.searches and visit.cost <= cost:
        return False
    visit.search_stamp = lattice.counts.searches
    visit.cost = cost
    visit.label = NONE
    return True


@inner_kernel
def _offer_on_link(network: CostedNetwork, journey: Journey, lattice: Lattice, label: int, link: int) -> bool:
    """Offer the path `label` to the states on the link that it has just claimed. Says if any took it."""
    path = lattice.labels[label]
    taken = False
    target = first_state_on(lattice, link)
    while target != NONE:
        state = lattice.states[target]
        driven_m = longest_route_m(journey, lattice.states[path.source].fix, state.fix) - path.metres_left
        cost = lattice.visits[link].cost + network.links[link].rate * state.offset_m
        arrival = Arrival(source=path.source, label=label, cost=cost, length_m=driven_m + state.offset_m)
        if offer(journey, lattice, target, arrival):
            taken = True
        target = state.next_on_link
    return taken


@inner_kernel
def _drive_to_end(network: CostedNetwork, lattice: Lattice, layer: Layer, label: int, onto: int, bound: float) -> None:
    """Queue the path `label` lengthened by the link that it has just claimed, unless that passes the bound."""
    link = network.links[onto]
    visit = lattice.visits[onto]
    cost = visit.cost + link.rate * link.length_m
    key = cost + straight_to_fix_m(link.end_x, link.end_y, layer)
    if key < bound:
        parent = lattice.labels[label]
        path = lattice.labels[lattice.counts.labels]
        path.link = onto
        path.parent = label
        path.source = parent.source
        path.is_seed = False
        path.cost = cost
        path.metres_left = parent.metres_left - link.length_m
        visit.label = enqueue(lattice, key)
