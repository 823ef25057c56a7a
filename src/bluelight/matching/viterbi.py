"""The hidden Markov matcher's inner loops. docs/matching.md explains the model.

Costs are negative log probabilities, scaled to metres of driving. A path pays for its length, so the best way into
every candidate of a fix, from every candidate before it, comes from one A* search over links.
"""

import math
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints
from bluelight.kernels import heap_pop, heap_push, inner_kernel, lean_kernel, runtime_int
from bluelight.matching.tracks import Decisions, Tracks, Verdict
from bluelight.network.index import DISTANCE, EAST, NORTH, OFFSET, SegmentIndex, find_nearby

EMISSION_STEPS_PER_M = 4
MIN_BRIDGE_MPS = 2.0  # across a long gap, a slower pace than this hides a stop or an errand
LENGTH, RATE, END_X, END_Y, U_TURN = range(5)
LABELS, LAYERS, SEARCHES = range(3)
_ZERO = runtime_int(0)
SAME_LINK, WAITING = runtime_int(-1), runtime_int(-2)  # in place of a label


class Roads(NamedTuple):
    segments: SegmentIndex
    usable: Bools
    reverse: Ints
    link: Floats  # rows of LENGTH, RATE (cost per metre, at least 1), END_X, END_Y, U_TURN (the cost of turning midway)
    first_turn: Ints
    turn_to: Ints
    turn_cost: Floats
    legal_links: int  # links from this number up run against a one-way


class Rules(NamedTuple):
    """Penalties are negative log probabilities; `metres_per_nat` turns them into costs."""

    emission: Floats  # by distance, in steps
    metres_per_nat: float
    reference_interval_s: float  # sparser fixes wander further from the straight line; 0 ignores the interval
    independent_m: float  # fixes closer together than this share their errors, and count for less
    radius_m: float
    slack_m: float
    min_heading_cosine: float
    wrong_heading: float
    contraflow: float
    outlier: float
    max_outliers: int
    new_part: float
    beam: float
    max_speed_mps: float
    max_gap_s: float
    pairwise: bool  # search from each candidate alone, and charge routes shorter than the straight line too


STATE = np.dtype(
    [
        *((name, np.float64) for name in ("score", "offset", "distance", "emission")),
        *((name, np.int32) for name in ("link", "fix", "back", "label", "verdict", "same_link")),
    ],
    align=True,
)
LABEL = np.dtype(
    [
        ("cost", np.float64),
        ("metres_left", np.float64),
        *((name, np.int32) for name in ("link", "parent", "source", "is_seed")),
    ],
    align=True,
)
VISIT = np.dtype(
    [("cost", np.float64), *((name, np.int32) for name in ("search", "label", "layer", "state"))], align=True
)


class Scratch(NamedTuple):
    """A state is a candidate position of a fix, and a label is a path up to the start of a link."""

    states: np.ndarray
    labels: np.ndarray
    visits: np.ndarray  # by link
    first_state: Ints  # by layer: a fix that has candidates
    layer_best: Ints
    keys: Floats
    heap: Ints
    near_links: Ints
    near: Floats
    ceiling_mps: Floats  # one value: the journey's
    counters: Ints  # LABELS in use, and LAYERS and SEARCHES so far, which stamp the visits


def make_scratch(links: int, fixes: int, max_roads: int, room: int) -> Scratch:
    return Scratch(
        np.empty(2 * max_roads * fixes, STATE),
        np.empty(room, LABEL),
        np.zeros(links, VISIT),
        np.zeros(fixes + 1, np.int64),
        np.zeros(fixes, np.int64),
        np.empty(room),
        np.empty(room, np.int64),
        np.empty(max_roads, np.int64),
        np.empty((max_roads, 4)),
        np.zeros(1),
        np.zeros(3, np.int64),
    )


@inner_kernel
def _apart_m(tracks: Tracks, a: int, b: int) -> float:
    return math.sqrt((tracks.x[a] - tracks.x[b]) ** 2 + (tracks.y[a] - tracks.y[b]) ** 2)


@inner_kernel
def _sustained_mps(tracks: Tracks, start: int, stop: int) -> float:
    """The highest speed held, in a steady direction, over four steps. A vehicle that did that can do it elsewhere."""
    highest = 0.0
    for fix in range(start + 4, stop):
        mps = _apart_m(tracks, fix, fix - 4) / max(tracks.time_s[fix] - tracks.time_s[fix - 4], 1.0)
        if mps > highest:
            for step in range(fix - 3, fix + 1):
                mps = min(
                    mps, _apart_m(tracks, step, step - 1) / max(tracks.time_s[step] - tracks.time_s[step - 1], 1.0)
                )
            highest = max(highest, mps)
    return highest


@inner_kernel
def _emission(rules: Rules, distance_m: float) -> float:
    return rules.emission[min(int(distance_m * EMISSION_STEPS_PER_M), len(rules.emission) - 1)]


@inner_kernel
def _add_candidates(
    roads: Roads, rules: Rules, tracks: Tracks, work: Scratch, fix: int, used: int, weight: float
) -> int:
    x, y, heading = tracks.x[fix], tracks.y[fix], math.radians(tracks.heading_deg[fix])
    count = find_nearby(roads.segments, roads.usable, x, y, rules.radius_m, rules.slack_m, work.near_links, work.near)
    east, north = (0.0, 0.0) if math.isnan(heading) else (math.sin(heading), math.cos(heading))
    for road in range(count):
        link, offset = work.near_links[road], work.near[road, OFFSET]
        cosine = east * work.near[road, EAST] + north * work.near[road, NORTH]
        for _ in range(2):
            if link < 0:
                break
            penalty = _emission(rules, work.near[road, DISTANCE]) + (
                rules.contraflow if link >= roads.legal_links else 0
            )
            if not math.isnan(heading) and cosine < rules.min_heading_cosine:
                penalty += rules.wrong_heading
            if penalty < np.inf:
                state = work.states[used]
                state["link"], state["fix"], state["distance"] = link, fix, work.near[road, DISTANCE]
                state["offset"] = min(max(offset, 0.0), roads.link[link, LENGTH])
                state["emission"], state["score"] = weight * penalty, np.inf
                used += 1
            link, offset, cosine = roads.reverse[link], roads.link[link, LENGTH] - offset, -cosine
    return used


@inner_kernel
def _arrive(
    rules: Rules, tracks: Tracks, work: Scratch, target: int, source: int, label: int, cost: float, metres: float
) -> bool:
    """Offer a candidate a way in from an earlier one, which it takes if the timing fits and it is its best."""
    state, earlier = work.states[target], work.states[source]["fix"]
    score = cost + state["emission"]
    if rules.pairwise:
        score += 2 * max(0.0, _apart_m(tracks, state["fix"], earlier) - metres)
    if score >= state["score"]:
        return False
    elapsed_s = tracks.time_s[state["fix"]] - tracks.time_s[earlier]
    if metres > work.ceiling_mps[0] * elapsed_s + rules.radius_m:
        return False
    if elapsed_s > rules.max_gap_s and rules.radius_m < metres < MIN_BRIDGE_MPS * elapsed_s:
        return False
    state["score"], state["back"], state["label"], state["verdict"] = score, source, label, Verdict.CONTINUES.value
    return True


@inner_kernel
def _search_bound(work: Scratch, low: int, high: int, beam: float) -> float:
    """The key past which no path can improve a candidate that will stay within the beam."""
    best, bound = np.inf, -np.inf
    for target in range(low, high):
        best = min(best, work.states[target]["score"])
    for target in range(low, high):
        state = work.states[target]
        bound = max(bound, min(state["score"], best + beam) - state["emission"] + state["distance"])
    return bound


@inner_kernel
def _seed(
    roads: Roads,
    rules: Rules,
    tracks: Tracks,
    work: Scratch,
    layer: int,
    source: int,
    cost: float,
    weight: float,
    stretch: float,
    queued: int,
) -> int:
    """Start paths at an earlier candidate: onward along its link and then, turning on the spot, back along it."""
    origin, fix = work.states[source], work.states[work.first_state[layer]]["fix"]
    link, offset, parent = origin["link"], origin["offset"], SAME_LINK
    allowed_m = work.ceiling_mps[0] * (tracks.time_s[fix] - tracks.time_s[origin["fix"]]) + rules.radius_m
    for turned in range(2):
        rate = roads.link[link, RATE]
        target = work.visits[link]["state"] if work.visits[link]["layer"] == work.counters[LAYERS] else -1
        while target >= 0:
            state = work.states[target]
            ahead_m = state["offset"] - offset
            label, extra = parent, rate * abs(ahead_m)
            if ahead_m < 0 and not turned:
                # A stopped vehicle's fixes drift backwards; read that as waiting, not as a U-turn.
                drift_m = math.sqrt(ahead_m**2 + state["distance"] ** 2)
                extra = weight * (_emission(rules, drift_m) - _emission(rules, state["distance"]))
                label, extra, ahead_m = WAITING, extra if drift_m <= rules.radius_m else np.inf, 0.0
            _arrive(rules, tracks, work, target, source, label, cost + extra, abs(ahead_m))
            target = state["same_link"]
        seed, left_m = work.labels[work.counters[LABELS]], roads.link[link, LENGTH] - offset
        seed["link"], seed["parent"], seed["source"], seed["is_seed"] = link, parent, source, True
        seed["cost"], seed["metres_left"] = cost + rate * left_m, allowed_m - left_m
        to_go_m = math.sqrt(
            (roads.link[link, END_X] - tracks.x[fix]) ** 2 + (roads.link[link, END_Y] - tracks.y[fix]) ** 2
        )
        parent = work.counters[LABELS]
        queued = heap_push(work.keys, work.heap, queued, seed["cost"] + to_go_m, parent)
        work.counters[LABELS] += 1
        if roads.link[link, U_TURN] == np.inf:
            break
        link, offset, cost = roads.reverse[link], left_m, cost + stretch * roads.link[link, U_TURN]
    return queued


@inner_kernel
def _search(
    roads: Roads, rules: Rules, tracks: Tracks, work: Scratch, layer: int, beam: float, stretch: float, queued: int
) -> None:
    """A* from the queued seeds toward the fix. A label's cost and metres are those at the end of its link."""
    low, high = work.first_state[layer], work.first_state[layer + 1]
    fix, labels, used = work.states[low]["fix"], work.labels, work.counters[LABELS]
    stamp = work.counters[SEARCHES] = work.counters[SEARCHES] + 1
    x, y, bound = tracks.x[fix], tracks.y[fix], _search_bound(work, low, high, beam)
    while queued and work.keys[0] < bound:
        current = work.heap[0]
        here, to_go_m = labels[current], work.keys[0] - labels[current]["cost"]
        queued = heap_pop(work.keys, work.heap, queued)
        link, source = here["link"], here["source"]
        if (not here["is_seed"] and work.visits[link]["label"] != current) or to_go_m > here[
            "metres_left"
        ] + rules.radius_m:
            continue
        if used + roads.first_turn[link + 1] - roads.first_turn[link] >= len(labels):
            used = len(labels)
            break
        for turn in range(roads.first_turn[link], roads.first_turn[link + 1]):
            onto, cost = roads.turn_to[turn], here["cost"] + stretch * roads.turn_cost[turn]
            visit = work.visits[onto]
            if cost + to_go_m >= bound or (visit["search"] == stamp and visit["cost"] <= cost):
                continue
            visit["search"], visit["cost"], visit["label"] = stamp, cost, used
            length_m, rate = roads.link[onto, LENGTH], roads.link[onto, RATE]
            if visit["layer"] == work.counters[LAYERS]:
                elapsed_s = tracks.time_s[fix] - tracks.time_s[work.states[source]["fix"]]
                driven_m, target = (
                    work.ceiling_mps[0] * elapsed_s + rules.radius_m - here["metres_left"],
                    visit["state"],
                )
                while target >= 0:
                    offset = work.states[target]["offset"]
                    if _arrive(rules, tracks, work, target, source, current, cost + rate * offset, driven_m + offset):
                        bound = _search_bound(work, low, high, beam)
                    target = work.states[target]["same_link"]
            cost += rate * length_m
            key = cost + math.sqrt((roads.link[onto, END_X] - x) ** 2 + (roads.link[onto, END_Y] - y) ** 2)
            if key < bound:
                label = labels[used]
                label["link"], label["parent"], label["source"], label["cost"] = onto, current, source, cost
                label["metres_left"], label["is_seed"] = here["metres_left"] - length_m, False
                queued = heap_push(work.keys, work.heap, queued, key, used)
                used += 1
            else:
                visit["label"] = -1
    work.counters[LABELS] = used


@inner_kernel
def _open_layer(rules: Rules, tracks: Tracks, work: Scratch, layer: int, scale: float, at_an_end: bool) -> None:
    """Register a layer's candidates as targets, each with its fallback: to begin a new part."""
    low, high = work.first_state[layer], work.first_state[layer + 1]
    fix, cost, back, verdict = work.states[low]["fix"], 0.0, -1, Verdict.BEGINS.value
    if layer:
        back = work.layer_best[layer - 1]
        earlier = work.states[back]["fix"]
        apart_m, elapsed_s = _apart_m(tracks, fix, earlier), tracks.time_s[fix] - tracks.time_s[earlier]
        possible_m = work.ceiling_mps[0] * elapsed_s
        # Twice the straight line, so that a long gap is not broken merely because roads wind.
        cost = scale * rules.new_part + 2 * min(apart_m, possible_m)
        verdict = Verdict.BEGINS_AFTER_GAP.value if elapsed_s > rules.max_gap_s else Verdict.BEGINS_NO_ROUTE.value
        if apart_m > possible_m:
            verdict = Verdict.BEGINS_TOO_FAST.value
            if rules.max_outliers and at_an_end:  # the break leaves one fix alone, which is to drop an outlier
                cost = scale * rules.outlier + possible_m
        cost += work.states[back]["score"]
    work.counters[LAYERS] += 1
    for target in range(low, high):
        state = work.states[target]
        state["score"], state["back"], state["label"], state["verdict"] = cost + state["emission"], back, -1, verdict
        visit = work.visits[state["link"]]
        state["same_link"] = visit["state"] if visit["layer"] == work.counters[LAYERS] else -1
        visit["layer"], visit["state"] = work.counters[LAYERS], target


@inner_kernel
def _link_layer(
    roads: Roads, rules: Rules, tracks: Tracks, work: Scratch, layer: int, scale: float, weight: float
) -> None:
    """Find each candidate's best way in from the layer before or, past outliers, from those before that."""
    states, low, high = work.states, work.first_state[layer], work.first_state[layer + 1]
    beam, stretch, queued = scale * rules.beam, scale / rules.metres_per_nat, _ZERO
    for skipped in range(min(layer, rules.max_outliers + 1)):
        before, penalty = layer - 1 - skipped, skipped * scale * stretch * rules.outlier
        best = states[work.layer_best[before]]
        hope = best["score"] + penalty + _apart_m(tracks, states[low]["fix"], best["fix"]) - best["distance"]
        if skipped and hope > _search_bound(work, low, high, beam):
            continue
        for source in range(work.first_state[before], work.first_state[before + 1]):
            if work.counters[LABELS] + 2 >= len(work.labels):
                work.counters[LABELS] = len(work.labels)
                return
            if states[source]["score"] <= best["score"] + beam:
                queued = _seed(
                    roads,
                    rules,
                    tracks,
                    work,
                    layer,
                    source,
                    states[source]["score"] + penalty,
                    weight,
                    stretch,
                    queued,
                )
                if rules.pairwise:
                    _search(roads, rules, tracks, work, layer, beam, stretch, queued)
                    queued = _ZERO
        _search(roads, rules, tracks, work, layer, beam, stretch, queued)
        queued = _ZERO


@inner_kernel
def _forward(roads: Roads, rules: Rules, tracks: Tracks, work: Scratch, start: int, stop: int, out: Decisions) -> int:
    """Score one journey's candidates. Returns the number of layers, or -1 if the scratch space is too small."""
    states, layers, scale = work.states, 0, rules.metres_per_nat
    if rules.reference_interval_s and stop - start > 1:
        interval_s = (tracks.time_s[stop - 1] - tracks.time_s[start]) / (stop - start - 1)
        scale *= math.sqrt(min(max(interval_s / rules.reference_interval_s, 1.0), 8.0))
    work.counters[LABELS], work.ceiling_mps[0] = 0, max(rules.max_speed_mps, 1.4 * _sustained_mps(tracks, start, stop))
    for fix in range(start, stop):
        weight = scale
        if start < fix < stop - 1 and rules.independent_m and _apart_m(tracks, fix, fix - 1) < rules.independent_m:
            weight *= max(_apart_m(tracks, fix, fix - 1) / rules.independent_m, 0.05)
        low = work.first_state[layers]
        high = work.first_state[layers + 1] = _add_candidates(roads, rules, tracks, work, fix, low, weight)
        if high == low:
            continue
        out.verdict[fix] = Verdict.OUTLIER.value
        _open_layer(rules, tracks, work, layers, scale, layers == 1 or fix == stop - 1)
        _link_layer(roads, rules, tracks, work, layers, scale, weight)
        if work.counters[LABELS] >= len(work.labels):
            return -1
        winner = low
        for target in range(low, high):
            if states[target]["label"] == WAITING:
                states[target]["offset"] = states[states[target]["back"]]["offset"]
            winner = target if states[target]["score"] < states[winner]["score"] else winner
        work.layer_best[layers] = winner
        layers += 1
    return layers


@inner_kernel
def _backward(work: Scratch, layers: int, out: Decisions, used: int) -> int:
    """Write the best path's links from position `used`. Returns the next free position, or -1 without room."""
    states, labels, end, current = work.states, work.labels, used, work.layer_best[layers - 1]
    later = -1
    while current >= 0:
        state = states[current]
        if end >= len(out.links):
            return -1
        begins = state["verdict"] != Verdict.CONTINUES.value
        fix = state["fix"]
        out.verdict[fix], out.leg[fix], out.offset_m[fix] = state["verdict"], end, state["offset"]
        label, later = state["label"], max(later, fix)
        if begins or label >= 0:
            out.links[end], end = state["link"], end + 1
        while label >= 0 and labels[label]["parent"] >= 0:
            if end >= len(out.links):
                return -1
            out.links[end], end, label = labels[label]["link"], end + 1, labels[label]["parent"]
        current = state["back"]
    for step in range((end - used) // 2):
        out.links[used + step], out.links[end - 1 - step] = out.links[end - 1 - step], out.links[used + step]
    for fix in range(states[0]["fix"], later + 1):
        if out.leg[fix] >= 0:
            out.leg[fix] = used + end - 1 - out.leg[fix]
    return end


@inner_kernel
def _lost_its_way(work: Scratch, layers: int) -> bool:
    current = work.layer_best[layers - 1]
    while current >= 0 and work.states[current]["verdict"] != Verdict.BEGINS_NO_ROUTE.value:
        current = work.states[current]["back"]
    return current >= 0


@lean_kernel
def decode(roads: Roads, attempts: tuple[Rules, Rules], tracks: Tracks, work: Scratch, out: Decisions) -> int:
    """Match every journey into `out`. Returns the number of links, or -1 if `work` or `out` is too small.

    A journey that breaks for want of a route may have been pruned off it, and is tried again by the second rules.
    """
    used = _ZERO
    for journey in range(len(tracks.first) - 1):
        for attempt in range(2):
            layers = _forward(
                roads, attempts[attempt], tracks, work, tracks.first[journey], tracks.first[journey + 1], out
            )
            if layers <= 0 or attempts[0].pairwise or not _lost_its_way(work, layers):
                break
        if layers > 0:
            used = _backward(work, layers, out, used)
        if layers < 0 or used < 0:
            return -1
    return used
