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
SPEED_HEADROOM = 1.4  # over the highest speed that a journey kept up
LENGTH, RATE, END_X, END_Y, U_TURN = range(5)
LABELS, LAYERS, SEARCHES = range(3)
_ZERO = runtime_int(0)
# In place of a label:
SAME_LINK = runtime_int(-1)
WAITING = runtime_int(-2)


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
    independent_m: float  # fixes closer together than this share their errors, and count for less
    radius_m: float
    slack_m: float
    lean_m: float  # GPS or the map can be off by this much to one side for minutes on end
    min_heading_cosine: float
    wrong_heading: float
    contraflow: float
    outlier: float
    max_outliers: int
    new_part: float
    jump_rate: float  # the cost of each metre, in a straight line, from the end of one part to the start of the next
    beam: float
    max_speed_mps: float
    pairwise: bool  # search from each candidate alone, and charge routes shorter than the straight line too


class Feeds(NamedTuple):
    """By journey: what follows from how often it reports."""

    wandering: Floats  # multiplies `metres_per_nat`, since a longer step strays further from the shortest route
    caution: Floats  # multiplies the costs of turns and of dropping a fix, since there are fewer fixes to gainsay them
    outlier_share: Floats  # how much of an outlier one dropped fix counts for
    min_weight: Floats  # of a fix that has not moved
    gap_s: Floats
    halt_m: Floats  # a route across a gap that is no longer than this is a halt, however slow


class Journey(NamedTuple):
    """One journey's fixes, and what its feed and its speed make of the rules."""

    start: int
    stop: int
    caution: float
    outlier_share: float
    min_weight: float
    gap_s: float
    halt_m: float
    scale: float  # metres per nat
    ceiling_mps: float


STATE = np.dtype(
    [
        *((name, np.float64) for name in ("score", "offset", "distance", "emission")),
        *((name, np.int32) for name in ("link", "fix", "layer", "back", "label", "verdict", "same_link")),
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
    counters: Ints  # LABELS in use, and LAYERS and SEARCHES so far, which stamp the visits


def make_scratch(links: int, fixes: int, max_roads: int, room: int) -> Scratch:
    return Scratch(
        states=np.empty(2 * max_roads * fixes, STATE),
        labels=np.empty(room, LABEL),
        visits=np.zeros(links, VISIT),
        first_state=np.zeros(fixes + 1, np.int64),
        layer_best=np.zeros(fixes, np.int64),
        keys=np.empty(room),
        heap=np.empty(room, np.int64),
        near_links=np.empty(max_roads, np.int64),
        near=np.empty((max_roads, 4)),
        counters=np.zeros(3, np.int64),
    )


@inner_kernel
def _apart_m(tracks: Tracks, a: int, b: int) -> float:
    return math.sqrt((tracks.x[a] - tracks.x[b]) ** 2 + (tracks.y[a] - tracks.y[b]) ** 2)


@inner_kernel
def _straight_mps(tracks: Tracks, earlier: int, later: int) -> float:
    return _apart_m(tracks, later, earlier) / max(tracks.time_s[later] - tracks.time_s[earlier], 1.0)


@inner_kernel
def _sustained_mps(tracks: Tracks, start: int, stop: int) -> float:
    """The highest speed held, in a steady direction, over four steps. A vehicle that did that can do it elsewhere."""
    highest = 0.0
    for fix in range(start + 4, stop):
        mps = _straight_mps(tracks, fix - 4, fix)
        if mps > highest:
            for step in range(fix - 3, fix + 1):
                mps = min(mps, _straight_mps(tracks, step - 1, step))
            highest = max(highest, mps)
    return highest


@inner_kernel
def _describe(rules: Rules, tracks: Tracks, feeds: Feeds, number: int) -> Journey:
    start = tracks.first[number]
    stop = tracks.first[number + 1]
    return Journey(
        start,
        stop,
        feeds.caution[number],
        feeds.outlier_share[number],
        feeds.min_weight[number],
        feeds.gap_s[number],
        feeds.halt_m[number],
        rules.metres_per_nat * feeds.wandering[number],
        max(rules.max_speed_mps, SPEED_HEADROOM * _sustained_mps(tracks, start, stop)),
    )


@inner_kernel
def _allowed_m(rules: Rules, tracks: Tracks, journey: Journey, earlier: int, later: int) -> float:
    """The longest route that could have been driven between two fixes."""
    return journey.ceiling_mps * (tracks.time_s[later] - tracks.time_s[earlier]) + rules.radius_m


@inner_kernel
def _end_to_point_m(roads: Roads, link: int, x: float, y: float) -> float:
    return math.sqrt((roads.link[link, END_X] - x) ** 2 + (roads.link[link, END_Y] - y) ** 2)


@inner_kernel
def _emission(rules: Rules, distance_m: float) -> float:
    return rules.emission[min(int(distance_m * EMISSION_STEPS_PER_M), len(rules.emission) - 1)]


@inner_kernel
def _fix_weight(rules: Rules, tracks: Tracks, journey: Journey, fix: int) -> float:
    """The cost of each nat of a fix's emission."""
    if journey.start < fix < journey.stop - 1:
        moved_m = _apart_m(tracks, fix, fix - 1)
        if moved_m < rules.independent_m:
            return journey.scale * max(moved_m / rules.independent_m, journey.min_weight)
    return journey.scale


@inner_kernel
def _add_candidates(
    roads: Roads, rules: Rules, tracks: Tracks, work: Scratch, fix: int, layer: int, weight: float
) -> int:
    """Write a state for each direction of each road near the fix. Returns the next free state."""
    used = work.first_state[layer]
    x, y = tracks.x[fix], tracks.y[fix]
    heading = math.radians(tracks.heading_deg[fix])
    count = find_nearby(roads.segments, roads.usable, x, y, rules.radius_m, rules.slack_m, work.near_links, work.near)
    east, north = (0.0, 0.0) if math.isnan(heading) else (math.sin(heading), math.cos(heading))
    for road in range(count):
        link = work.near_links[road]
        offset = work.near[road, OFFSET]
        cosine = east * work.near[road, EAST] + north * work.near[road, NORTH]
        for _ in range(2):
            if link < 0:
                break
            penalty = _emission(rules, work.near[road, DISTANCE])
            if link >= roads.legal_links:
                penalty += rules.contraflow
            if not math.isnan(heading) and cosine < rules.min_heading_cosine:
                penalty += rules.wrong_heading
            if penalty < np.inf:
                state = work.states[used]
                state["link"] = link
                state["fix"] = fix
                state["layer"] = layer
                state["distance"] = work.near[road, DISTANCE]
                state["offset"] = min(max(offset, 0.0), roads.link[link, LENGTH])
                state["emission"] = weight * penalty
                used += 1
            offset = roads.link[link, LENGTH] - offset
            cosine = -cosine
            link = roads.reverse[link]
    return used


@inner_kernel
def _arrive(
    rules: Rules,
    tracks: Tracks,
    journey: Journey,
    work: Scratch,
    target: int,
    source: int,
    label: int,
    cost: float,
    metres: float,
) -> bool:
    """Offer a candidate a way in from an earlier one, which it takes if the timing fits and it is its best."""
    state = work.states[target]
    earlier = work.states[source]["fix"]
    score = cost + state["emission"]
    if rules.pairwise:
        score += 2 * max(0.0, _apart_m(tracks, state["fix"], earlier) - metres)
    if score >= state["score"]:
        return False
    if metres > _allowed_m(rules, tracks, journey, earlier, state["fix"]):
        return False
    elapsed_s = tracks.time_s[state["fix"]] - tracks.time_s[earlier]
    if elapsed_s > journey.gap_s and journey.halt_m < metres < MIN_BRIDGE_MPS * elapsed_s:
        return False
    state["score"] = score
    state["back"] = source
    state["label"] = label
    state["verdict"] = Verdict.CONTINUES.value
    return True


@inner_kernel
def _search_bound(work: Scratch, layer: int, beam: float) -> float:
    """The key past which no path can improve a candidate that will stay within the beam."""
    low, high = work.first_state[layer], work.first_state[layer + 1]
    best = np.inf
    for target in range(low, high):
        best = min(best, work.states[target]["score"])
    bound = -np.inf
    for target in range(low, high):
        state = work.states[target]
        bound = max(bound, min(state["score"], best + beam) - state["emission"] + state["distance"])
    return bound


@inner_kernel
def _seed(
    roads: Roads,
    rules: Rules,
    tracks: Tracks,
    journey: Journey,
    work: Scratch,
    fix: int,
    source: int,
    cost: float,
    weight: float,
    queued: int,
) -> int:
    """Start paths at an earlier candidate: onward along its link and then, turning on the spot, back along it."""
    origin = work.states[source]
    link = origin["link"]
    offset = origin["offset"]
    parent = SAME_LINK
    allowed_m = _allowed_m(rules, tracks, journey, origin["fix"], fix)
    for turned in range(2):
        rate = roads.link[link, RATE]
        target = work.visits[link]["state"] if work.visits[link]["layer"] == work.counters[LAYERS] else -1
        while target >= 0:
            state = work.states[target]
            ahead_m = state["offset"] - offset
            label = parent
            extra = rate * abs(ahead_m)
            if ahead_m < 0 and not turned:
                # A stopped vehicle's fixes drift backwards; read that as waiting, not as a U-turn.
                drift_m = math.sqrt(ahead_m**2 + state["distance"] ** 2)
                extra = np.inf
                if drift_m <= rules.radius_m:
                    extra = weight * (_emission(rules, drift_m) - _emission(rules, state["distance"]))
                label = WAITING
                ahead_m = 0.0
            _arrive(rules, tracks, journey, work, target, source, label, cost + extra, abs(ahead_m))
            target = state["same_link"]
        left_m = roads.link[link, LENGTH] - offset
        seed = work.labels[work.counters[LABELS]]
        seed["link"] = link
        seed["parent"] = parent
        seed["source"] = source
        seed["is_seed"] = True
        seed["cost"] = cost + rate * left_m
        seed["metres_left"] = allowed_m - left_m
        parent = work.counters[LABELS]
        key = seed["cost"] + _end_to_point_m(roads, link, tracks.x[fix], tracks.y[fix])
        queued = heap_push(work.keys, work.heap, queued, key, parent)
        work.counters[LABELS] += 1
        if roads.link[link, U_TURN] == np.inf:
            break
        cost += journey.caution * roads.link[link, U_TURN]
        offset = left_m
        link = roads.reverse[link]
    return queued


@inner_kernel
def _search(
    roads: Roads, rules: Rules, tracks: Tracks, journey: Journey, work: Scratch, layer: int, queued: int
) -> None:
    """A* from the queued seeds toward the fix. A label's cost and metres are those at the end of its link."""
    fix = work.states[work.first_state[layer]]["fix"]
    x, y = tracks.x[fix], tracks.y[fix]
    labels = work.labels
    used = work.counters[LABELS]
    work.counters[SEARCHES] += 1
    stamp = work.counters[SEARCHES]
    beam = journey.scale * rules.beam
    bound = _search_bound(work, layer, beam)
    while queued and work.keys[0] < bound:
        current = work.heap[0]
        here = labels[current]
        to_go_m = work.keys[0] - here["cost"]
        queued = heap_pop(work.keys, work.heap, queued)
        link = here["link"]
        source = here["source"]
        superseded = not here["is_seed"] and work.visits[link]["label"] != current
        if superseded or to_go_m > here["metres_left"] + rules.radius_m:
            continue
        if used + roads.first_turn[link + 1] - roads.first_turn[link] >= len(labels):
            used = len(labels)
            break
        for turn in range(roads.first_turn[link], roads.first_turn[link + 1]):
            cost = here["cost"] + journey.caution * roads.turn_cost[turn]
            if cost + to_go_m >= bound:
                continue
            onto = roads.turn_to[turn]
            visit = work.visits[onto]
            if visit["search"] == stamp and visit["cost"] <= cost:
                continue
            visit["search"] = stamp
            visit["cost"] = cost
            visit["label"] = used
            rate = roads.link[onto, RATE]
            if visit["layer"] == work.counters[LAYERS]:
                driven_m = _allowed_m(rules, tracks, journey, work.states[source]["fix"], fix) - here["metres_left"]
                target = visit["state"]
                while target >= 0:
                    offset = work.states[target]["offset"]
                    arrival_cost = cost + rate * offset
                    if _arrive(rules, tracks, journey, work, target, source, current, arrival_cost, driven_m + offset):
                        bound = _search_bound(work, layer, beam)
                    target = work.states[target]["same_link"]
            length_m = roads.link[onto, LENGTH]
            cost += rate * length_m
            key = cost + _end_to_point_m(roads, onto, x, y)
            if key < bound:
                label = labels[used]
                label["link"] = onto
                label["parent"] = current
                label["source"] = source
                label["is_seed"] = False
                label["cost"] = cost
                label["metres_left"] = here["metres_left"] - length_m
                queued = heap_push(work.keys, work.heap, queued, key, used)
                used += 1
            else:
                visit["label"] = -1
    work.counters[LABELS] = used


@inner_kernel
def _new_part(
    rules: Rules, tracks: Tracks, journey: Journey, earlier: int, fix: int, at_an_end: bool
) -> tuple[float, int]:
    """The cost of breaking a journey between two fixes, and the reason that would be given."""
    apart_m = _apart_m(tracks, fix, earlier)
    elapsed_s = tracks.time_s[fix] - tracks.time_s[earlier]
    possible_m = journey.ceiling_mps * elapsed_s
    cost = journey.scale * rules.new_part + rules.jump_rate * min(apart_m, possible_m)
    if apart_m > possible_m:
        if rules.max_outliers and at_an_end:  # the break leaves one fix alone, which is to drop an outlier
            cost = journey.scale * rules.outlier + possible_m
        return cost, Verdict.BEGINS_TOO_FAST.value
    if elapsed_s > journey.gap_s:
        return cost, Verdict.BEGINS_AFTER_GAP.value
    return cost, Verdict.BEGINS_NO_ROUTE.value


@inner_kernel
def _open_layer(rules: Rules, tracks: Tracks, journey: Journey, work: Scratch, layer: int) -> None:
    """Register a layer's candidates as targets, each with its fallback: to begin a new part."""
    low, high = work.first_state[layer], work.first_state[layer + 1]
    fix = work.states[low]["fix"]
    cost = 0.0
    back = -1
    verdict = Verdict.BEGINS.value
    if layer:
        back = work.layer_best[layer - 1]
        at_an_end = layer == 1 or fix == journey.stop - 1
        cost, verdict = _new_part(rules, tracks, journey, work.states[back]["fix"], fix, at_an_end)
        cost += work.states[back]["score"]
    work.counters[LAYERS] += 1
    for target in range(low, high):
        state = work.states[target]
        state["score"] = cost + state["emission"]
        state["back"] = back
        state["label"] = -1
        state["verdict"] = verdict
        visit = work.visits[state["link"]]
        state["same_link"] = visit["state"] if visit["layer"] == work.counters[LAYERS] else -1
        visit["layer"] = work.counters[LAYERS]
        visit["state"] = target


@inner_kernel
def _link_layer(
    roads: Roads, rules: Rules, tracks: Tracks, journey: Journey, work: Scratch, layer: int, weight: float
) -> None:
    """Find each candidate's best way in from the layer before or, past outliers, from those before that."""
    states = work.states
    fix = states[work.first_state[layer]]["fix"]
    beam = journey.scale * rules.beam
    max_skipped = round(rules.max_outliers / journey.outlier_share)
    for skipped in range(min(layer, max_skipped + 1)):
        before = layer - 1 - skipped
        penalty = skipped * journey.outlier_share * journey.scale * journey.caution * rules.outlier
        best = states[work.layer_best[before]]
        hope = best["score"] + penalty + _apart_m(tracks, fix, best["fix"]) - best["distance"]
        if skipped and hope > _search_bound(work, layer, beam):
            continue
        queued = _ZERO
        for source in range(work.first_state[before], work.first_state[before + 1]):
            if work.counters[LABELS] + 2 >= len(work.labels):
                work.counters[LABELS] = len(work.labels)
                return
            if states[source]["score"] <= best["score"] + beam:
                cost = states[source]["score"] + penalty
                queued = _seed(roads, rules, tracks, journey, work, fix, source, cost, weight, queued)
                if rules.pairwise:
                    _search(roads, rules, tracks, journey, work, layer, queued)
                    queued = _ZERO
        _search(roads, rules, tracks, journey, work, layer, queued)


@inner_kernel
def _close_layer(work: Scratch, layer: int) -> None:
    """Hold each waiting candidate where it waits, and note the layer's best."""
    states = work.states
    winner = work.first_state[layer]
    for target in range(work.first_state[layer], work.first_state[layer + 1]):
        if states[target]["label"] == WAITING:
            states[target]["offset"] = states[states[target]["back"]]["offset"]
        if states[target]["score"] < states[winner]["score"]:
            winner = target
    work.layer_best[layer] = winner


@inner_kernel
def _forward(roads: Roads, rules: Rules, tracks: Tracks, journey: Journey, work: Scratch, out: Decisions) -> int:
    """Score one journey's candidates. Returns the number of layers, or -1 if the scratch space is too small."""
    layers = _ZERO
    work.counters[LABELS] = 0
    for fix in range(journey.start, journey.stop):
        weight = _fix_weight(rules, tracks, journey, fix)
        work.first_state[layers + 1] = _add_candidates(roads, rules, tracks, work, fix, layers, weight)
        if work.first_state[layers + 1] == work.first_state[layers]:
            continue
        out.verdict[fix] = Verdict.OUTLIER.value
        _open_layer(rules, tracks, journey, work, layers)
        _link_layer(roads, rules, tracks, journey, work, layers, weight)
        if work.counters[LABELS] >= len(work.labels):
            return -1
        _close_layer(work, layers)
        layers += 1
    return layers


@inner_kernel
def _backward(work: Scratch, layers: int, out: Decisions, used: int) -> int:
    """Write the best path's links from position `used`. Returns the next free position, or -1 without room."""
    states, labels = work.states, work.labels
    end = used
    current = work.layer_best[layers - 1]
    last_fix = states[current]["fix"]
    while current >= 0:
        state = states[current]
        if end >= len(out.links):
            return -1
        out.verdict[state["fix"]] = state["verdict"]
        out.leg[state["fix"]] = end
        out.offset_m[state["fix"]] = state["offset"]
        label = state["label"]
        if state["verdict"] != Verdict.CONTINUES.value or label >= 0:
            out.links[end] = state["link"]
            end += 1
        while label >= 0 and labels[label]["parent"] >= 0:
            if end >= len(out.links):
                return -1
            out.links[end] = labels[label]["link"]
            end += 1
            label = labels[label]["parent"]
        current = state["back"]
    # The links were written from last to first.
    for step in range((end - used) // 2):
        out.links[used + step], out.links[end - 1 - step] = out.links[end - 1 - step], out.links[used + step]
    for fix in range(states[0]["fix"], last_fix + 1):
        if out.leg[fix] >= 0:
            out.leg[fix] = used + end - 1 - out.leg[fix]
    return end


@inner_kernel
def _lost_its_way(work: Scratch, layers: int) -> bool:
    """Whether the best path breaks for want of a route."""
    current = work.layer_best[layers - 1]
    while current >= 0 and work.states[current]["verdict"] != Verdict.BEGINS_NO_ROUTE.value:
        current = work.states[current]["back"]
    return current >= 0


@inner_kernel
def _least_emission(work: Scratch, layer: int) -> float:
    least = np.inf
    for state in range(work.first_state[layer], work.first_state[layer + 1]):
        least = min(least, work.states[state]["emission"])
    return least


@inner_kernel
def _is_trapped(roads: Roads, rules: Rules, journey: Journey, work: Scratch, layers: int) -> bool:
    """Whether the best path pays more than a break costs for one stretch against the flow or far from its fixes."""
    regret = 0.0
    current = work.layer_best[layers - 1]
    while current >= 0:
        state = work.states[current]
        if state["link"] >= roads.legal_links or state["distance"] > rules.lean_m:
            regret += state["emission"] - _least_emission(work, state["layer"])
        else:
            regret = 0.0
        if regret > journey.scale * rules.new_part:
            return True
        current = state["back"]
    return False


@lean_kernel
def decode(
    roads: Roads, attempts: tuple[Rules, Rules, Rules], tracks: Tracks, feeds: Feeds, work: Scratch, out: Decisions
) -> int:
    """Match every journey into `out`. Returns the number of links, or -1 if `work` or `out` is too small.

    The first rules are quick, and a journey that their beam may have spoilt is tried again. One that breaks for want
    of a route goes to the second rules. One that is trapped on the wrong road goes to the third, whose beam is wider
    than the cost of a break: under any narrower one, the path that breaks away is pruned before it can pay off.
    """
    used = _ZERO
    for number in range(len(tracks.first) - 1):
        journey = _describe(attempts[0], tracks, feeds, number)
        attempt = _ZERO
        while True:
            rules = attempts[attempt]
            layers = _forward(roads, rules, tracks, journey, work, out)
            if layers <= 0 or rules.pairwise:
                break
            if attempt < 2 and _is_trapped(roads, attempts[2], journey, work, layers):
                attempt = 2
            elif attempt < 1 and _lost_its_way(work, layers):
                attempt = 1
            else:
                break
        if layers > 0:
            used = _backward(work, layers, out, used)
        if layers < 0 or used < 0:
            return -1
    return used
