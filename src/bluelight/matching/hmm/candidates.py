"""The positions on the roads that a fix may stand for, and what each one costs."""

import math

import numpy as np

from bluelight.kernels import inner_kernel
from bluelight.matching.emission import STEPS_PER_M
from bluelight.matching.hmm.costed_network import CostedNetwork
from bluelight.matching.hmm.journey import Journey, apart_m
from bluelight.matching.hmm.lattice import Lattice, Layer
from bluelight.matching.hmm.rules import Rules
from bluelight.network.index import DISTANCE, EAST, NORTH, OFFSET, Wanted, find_nearby
from bluelight.network.road_kinds import ANY_KIND


@inner_kernel
def add_layer(network: CostedNetwork, journey: Journey, lattice: Lattice, number: int, fix: int) -> Layer:
    """Write a state for each direction of each road near the fix. There may be none."""
    rules = journey.rules
    x, y = journey.tracks.x[fix], journey.tracks.y[fix]
    heading = math.radians(journey.tracks.heading_deg[fix])
    east, north = math.sin(heading), math.cos(heading)
    weight = _emission_weight(journey, fix)
    near = lattice.near
    wanted = Wanted(network.usable, ANY_KIND)
    roads = find_nearby(network.segments, wanted, x, y, rules.radius_m, rules.slack_m, lattice.near_links, near)
    stop = lattice.first_state[number]
    for road in range(roads):
        link = network.renumbered[lattice.near_links[road]]
        offset_m = near[road, OFFSET]
        heading_cosine = east * near[road, EAST] + north * near[road, NORTH]
        directions = 2 if network.links[link].reverse >= 0 else 1
        for _ in range(directions):
            along, details = network.links[link], network.details[link]
            nats = _candidate_nats(rules, near[road, DISTANCE], heading_cosine, details.is_contraflow)
            if nats < np.inf:
                state = lattice.states[stop]
                state.link = link
                state.fix = fix
                state.layer = number
                state.distance_m = near[road, DISTANCE]
                state.offset_m = min(max(offset_m, 0.0), along.length_m)
                state.emission_cost = weight * nats
                to_go_m = math.sqrt((details.start_x - x) ** 2 + (details.start_y - y) ** 2)
                state.key_to_score = state.emission_cost + along.rate * state.offset_m - to_go_m
                stop += 1
            link = along.reverse
            offset_m = along.length_m - offset_m
            heading_cosine = -heading_cosine
    lattice.first_state[number + 1] = stop
    return Layer(number=number, start=lattice.first_state[number], stop=stop, fix=fix, x=x, y=y, emission_weight=weight)


@inner_kernel
def emission_nats(rules: Rules, distance_m: float) -> float:
    step = min(int(distance_m * STEPS_PER_M), len(rules.emission_nats) - 1)
    return rules.emission_nats[step]


@inner_kernel
def _candidate_nats(rules: Rules, distance_m: float, heading_cosine: float, contraflow: bool) -> float:
    """`heading_cosine` is NaN for a fix with no heading, and then costs nothing."""
    nats = emission_nats(rules, distance_m)
    if contraflow:
        nats += rules.contraflow_nats
    if heading_cosine < rules.min_heading_cosine:
        nats += rules.wrong_heading_nats
    return nats


@inner_kernel
def _emission_weight(journey: Journey, fix: int) -> float:
    """A fix close to the one before it shares that one's error, and counts for less. The two ends count in full."""
    if journey.start < fix < journey.stop - 1:
        moved_m = apart_m(journey.tracks, fix - 1, fix)
        if moved_m < journey.rules.independent_m:
            return journey.metres_per_nat * max(moved_m / journey.rules.independent_m, journey.min_weight)
    return journey.metres_per_nat
