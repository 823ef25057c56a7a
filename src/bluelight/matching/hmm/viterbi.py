"""Viterbi's forward pass: fix by fix, find the best way into each candidate."""

import numpy as np

from bluelight.kernels import ZERO, inner_kernel
from bluelight.matching.hmm.candidates import add_layer
from bluelight.matching.hmm.costed_network import CostedNetwork
from bluelight.matching.hmm.journey import Journey, apart_m
from bluelight.matching.hmm.lattice import (
    NO_ROOM,
    NONE,
    WAITING,
    Lattice,
    Layer,
    first_state_on,
    is_full,
    reserve_labels,
)
from bluelight.matching.hmm.search import beam_edge, forget_claims, search
from bluelight.matching.hmm.seeds import LABELS_PER_SOURCE, seed
from bluelight.matching.hmm.transitions import break_between, step_between
from bluelight.matching.tracks import Decisions, Verdict


@inner_kernel
def score_layers(network: CostedNetwork, journey: Journey, lattice: Lattice, decisions: Decisions) -> int:
    """Fill the lattice with one journey's layers. Returns how many there are, or NO_ROOM."""
    layers = ZERO
    lattice.counts.labels = 0
    for fix in range(journey.start, journey.stop):
        layer = add_layer(network, journey, lattice, layers, fix)
        if layer.start == layer.stop:
            continue
        decisions.verdict[fix] = Verdict.OUTLIER.value  # unless the best path proves to pass through it
        _index_by_link(lattice, layer)
        _enter_by_break(journey, lattice, layer)
        _enter_by_driving(network, journey, lattice, layer)
        if is_full(lattice):
            return NO_ROOM
        _hold_waiting_states(lattice, layer)
        lattice.best_state[layer.number] = _best_state(lattice, layer)
        layers += 1
    return layers


@inner_kernel
def _index_by_link(lattice: Lattice, layer: Layer) -> None:
    """Let a search find the layer's states from their links."""
    lattice.counts.layers += 1
    for target in range(layer.start, layer.stop):
        state = lattice.states[target]
        state.next_on_link = first_state_on(lattice, state.link)
        visit = lattice.visits[state.link]
        visit.layer_stamp = lattice.counts.layers
        visit.state = target


@inner_kernel
def _enter_by_break(journey: Journey, lattice: Lattice, layer: Layer) -> None:
    """Give each state the way in that it always has, which is to begin a new part."""
    source = NONE
    cost = 0.0
    verdict = Verdict.BEGINS.value
    if layer.number > 0:
        source = lattice.best_state[layer.number - 1]
        at_an_end = layer.number == 1 or layer.fix == journey.stop - 1
        cost, verdict = break_between(journey, lattice.states[source].fix, layer.fix, at_an_end)
        cost += lattice.states[source].score
    best_score = np.inf
    for target in range(layer.start, layer.stop):
        state = lattice.states[target]
        state.score = cost + state.emission_cost
        state.source = source
        state.label = NONE
        state.verdict = verdict
        best_score = min(best_score, state.score)
    lattice.counts.best_score = best_score


@inner_kernel
def _enter_by_driving(network: CostedNetwork, journey: Journey, lattice: Lattice, layer: Layer) -> None:
    """Search from the layer before and, dropping the fixes between as outliers, from those before that."""
    rules = journey.rules
    max_dropped = round(rules.max_outliers / journey.outlier_share)
    for dropped in range(min(layer.number, max_dropped + 1)):
        earlier = layer.number - 1 - dropped
        drop_cost = dropped * journey.outlier_share * journey.metres_per_nat * journey.caution * rules.outlier_nats
        best = lattice.states[lattice.best_state[earlier]]
        hoped_cost = best.score + drop_cost + apart_m(journey.tracks, best.fix, layer.fix) - best.distance_m
        if dropped > 0 and hoped_cost > _most_worth_paying(journey, lattice, layer):
            continue
        # A dearer path to a link that is already claimed can win only if the cheaper one lacks the time.
        if dropped == 0 or lattice.counts.refusals > 0:
            forget_claims(lattice, layer)
        _search_from(network, journey, lattice, layer, earlier, drop_cost)


@inner_kernel
def _most_worth_paying(journey: Journey, lattice: Lattice, layer: Layer) -> float:
    """A path to the fix itself that costs more than this improves no state that will stay within the beam."""
    edge = beam_edge(journey, lattice.counts.best_score)
    most = -np.inf
    for target in range(layer.start, layer.stop):
        state = lattice.states[target]
        most = max(most, min(state.score, edge) - state.emission_cost + state.distance_m)
    return most


@inner_kernel
def _search_from(
    network: CostedNetwork, journey: Journey, lattice: Lattice, layer: Layer, earlier: int, drop_cost: float
) -> None:
    """Search from those states of the layer numbered `earlier` that are within the beam."""
    best = lattice.states[lattice.best_state[earlier]]
    edge = beam_edge(journey, best.score)
    step = step_between(journey, best.fix, layer.fix)
    seeds = lattice.counts.labels
    stop = lattice.first_state[earlier + 1]
    for source in range(lattice.first_state[earlier], stop):
        if not reserve_labels(lattice, LABELS_PER_SOURCE):
            return
        score = lattice.states[source].score
        if score <= edge:
            seed(network, journey, lattice, layer, step, source, score + drop_cost)
        if journey.rules.pairwise or source == stop - 1:  # from each source alone, or from all together
            search(network, journey, lattice, layer, step, seeds)
            seeds = lattice.counts.labels
        if journey.rules.pairwise:
            forget_claims(lattice, layer)


@inner_kernel
def _hold_waiting_states(lattice: Lattice, layer: Layer) -> None:
    """A vehicle that waits is still where it was, wherever its fix has drifted."""
    for target in range(layer.start, layer.stop):
        state = lattice.states[target]
        if state.label == WAITING:
            state.offset_m = lattice.states[state.source].offset_m


@inner_kernel
def _best_state(lattice: Lattice, layer: Layer) -> int:
    best = layer.start
    for target in range(layer.start, layer.stop):
        if lattice.states[target].score < lattice.states[best].score:
            best = target
    return best
