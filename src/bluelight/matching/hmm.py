"""Set up the hidden Markov matcher: ours, and the one published in Poulton 2019, 5.3."""

import math

import numpy as np

from bluelight.arrays import Floats
from bluelight.matching import viterbi
from bluelight.matching.settings import MatchSettings
from bluelight.matching.tracks import Decisions, Tracks, undecided
from bluelight.network.road_types import RoadType
from bluelight.network.roads import RoadNetwork
from bluelight.units import MPS_PER_MPH

# Penalties are in nats: each one makes a path e times less likely. docs/matching.md says how they were chosen.
_RIGHT_ANGLE, _U_TURN, _U_TURN_MIDWAY = 0.3, 3.0, 2.0
_ENTER_CONTRAFLOW, _FIX_ON_CONTRAFLOW, _WRONG_HEADING = 3.0, 2.0, 4.0
_OUTLIER, _NEW_PART, _BEAM = 12.0, 30.0, 8.0
# Extra cost per metre, against 1 on an ordinary road.
_CONTRAFLOW_RATE, _BACK_WAY_RATE = 1.0, 0.5
_TAIL_DEGREES = 4.0  # of the Student's t that GPS errors follow
_MAX_ROADS, _SLACK_IN_GPS_ERRORS = 8, 5


def _distances_m(settings: MatchSettings) -> Floats:
    steps = viterbi.EMISSION_STEPS_PER_M
    return (np.arange(int(settings.radius_m * steps) + 1) + 0.5) / steps


def thesis_emission(settings: MatchSettings) -> Floats:
    """Negative log density of the distance to the road: the histogram given, or else Eq 5.2 as fitted for London."""
    distance_m = _distances_m(settings)
    if histogram := settings.thesis.emission_by_metre:
        density = np.interp(distance_m, np.arange(len(histogram)) + 0.5, histogram)
    else:
        lane = np.exp(-0.5 * ((distance_m - 6.198) / 1.671) ** 2) / (1.671 * math.sqrt(2 * math.pi))
        centre = 2 * 0.302 / math.pi * np.exp(-((0.302 * distance_m) ** 2) / math.pi)
        density = 0.718 * lane + 0.277 * centre
    # The thesis looks the density up in a histogram, whose tail is far heavier than the curve that it prints.
    density = np.maximum(density, 0.01 * density.max() / (1 + (distance_m / 10) ** 2))
    return np.log(density.max() / density)


def _rules(settings: MatchSettings) -> viterbi.Rules:
    ours = viterbi.Rules(
        emission=(_TAIL_DEGREES + 1)
        / 2
        * np.log1p((_distances_m(settings) / settings.gps_error_m) ** 2 / _TAIL_DEGREES),
        metres_per_nat=float(settings.detour_scale_m),
        reference_interval_s=15.0,
        independent_m=40.0,
        radius_m=float(settings.radius_m),
        slack_m=float(_SLACK_IN_GPS_ERRORS * settings.gps_error_m),
        min_heading_cosine=math.cos(math.radians(settings.thesis.max_heading_error_deg)),
        wrong_heading=_WRONG_HEADING,
        contraflow=_FIX_ON_CONTRAFLOW,
        outlier=_OUTLIER,
        max_outliers=2,
        new_part=_NEW_PART,
        beam=_BEAM,
        max_speed_mps=settings.max_speed_mph * MPS_PER_MPH,
        max_gap_s=float(settings.max_gap_s),
        pairwise=False,
    )
    if settings.method == "hmm":
        return ours
    return ours._replace(
        emission=thesis_emission(settings),
        metres_per_nat=1 / settings.thesis.transition_rate_per_m,
        reference_interval_s=0.0,
        independent_m=0.0,
        slack_m=float(settings.radius_m),
        wrong_heading=np.inf,
        max_outliers=0,
        new_part=1000.0,
        beam=1000.0,
        pairwise=True,
    )


def build_roads(network: RoadNetwork, settings: MatchSettings) -> viterbi.Roads:
    ours = settings.method == "hmm"
    graph = network.with_contraflow if ours and settings.contraflow else network
    turns, rate = graph.turns, np.ones(graph.link_count)
    turn_nats, midway_nats = np.zeros(len(turns.to_link)), np.full(graph.link_count, np.inf)
    if ours:
        against = np.arange(graph.link_count) >= network.link_count
        rate += _CONTRAFLOW_RATE * against + _BACK_WAY_RATE * (graph.road_type > RoadType.LOCAL_STREET)
        turn_nats += _RIGHT_ANGLE * (np.abs(turns.angle_deg) / 90) ** 2 + _U_TURN * turns.is_u_turn
        turn_nats += _ENTER_CONTRAFLOW * (against[turns.to_link] & ~against[turns.from_link])
        midway_nats[turns.from_link[turns.is_u_turn]] = turn_nats[turns.is_u_turn] + _U_TURN_MIDWAY
    ends = graph.node_x[graph.link_to], graph.node_y[graph.link_to]
    return viterbi.Roads(
        segments=network.index,
        usable=np.ones(network.link_count, dtype=bool),
        reverse=graph.reverse.astype(np.int32),
        link=np.column_stack([graph.length_m, rate, *ends, midway_nats * settings.detour_scale_m]),
        first_turn=turns.first.astype(np.int32),
        turn_to=turns.to_link.astype(np.int32),
        turn_cost=turn_nats * settings.detour_scale_m,
        legal_links=network.link_count,
    )


class HiddenMarkovMatcher:
    def __init__(self, network: RoadNetwork, settings: MatchSettings) -> None:
        self.roads, rules = build_roads(network, settings), _rules(settings)
        self.rules = rules, rules._replace(beam=2.5 * rules.beam, slack_m=rules.radius_m, new_part=1.5 * rules.new_part)
        self.max_roads = _MAX_ROADS if settings.method == "hmm" else settings.thesis.max_candidates

    def __call__(self, tracks: Tracks) -> Decisions:
        fixes, longest = len(tracks.x), int(np.diff(tracks.first).max(initial=1))
        room = 256 * longest + 16 * fixes
        while True:
            decisions = undecided(fixes, room)
            scratch = viterbi.make_scratch(len(self.roads.link), longest, self.max_roads, room)
            used = viterbi.decode(self.roads, self.rules, tracks, scratch, decisions)
            if used >= 0:
                return decisions._replace(links=decisions.links[:used].copy())
            room *= 4
