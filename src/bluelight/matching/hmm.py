"""Set up the hidden Markov matcher: ours, and the one published in Poulton 2019, 5.3."""

import math

import numpy as np

from bluelight.arrays import Floats
from bluelight.matching import viterbi
from bluelight.matching.cadence import gap_limits_s, reporting_intervals_s
from bluelight.matching.settings import MatchSettings
from bluelight.matching.strokes import Strokes, find_strokes
from bluelight.matching.tracks import Decisions, Tracks, undecided
from bluelight.network.road_types import RoadType
from bluelight.network.roads import RoadNetwork
from bluelight.units import MPS_PER_MPH

# Penalties are in nats: each one makes a path e times less likely. docs/matching.md says how they were chosen.
_RIGHT_ANGLE = 0.6
_LEAVE_STROKE = 0.45
_U_TURN = 3.5
_U_TURN_MIDWAY = 2.0  # more than at a junction
_ENTER_CONTRAFLOW = 4.0
_FIX_ON_CONTRAFLOW = 2.0
_WRONG_HEADING = 4.0
_OUTLIER = 12.0
_NEW_PART = 30.0
_ESCAPE = 60.0  # a break where the path could go on, but on what is plainly the wrong road
_BEAM = 8.0

# A metre of a long main road costs 1. These are what a metre costs more.
_CONTRAFLOW_RATE = 1.0
_SHORT_STROKE_RATE = 0.35
_ROAD_TYPE_RATES = {
    RoadType.MINOR_ROAD: 0.15,
    RoadType.LOCAL_STREET: 0.2,
    RoadType.ALLEY: 0.7,
    RoadType.PEDESTRIANISED: 0.7,
    RoadType.PRIVATE_PUBLIC: 0.7,
    RoadType.PRIVATE_RESTRICTED: 0.7,
}
_SHORT_STROKE_M = 100.0
_LONG_STROKE_M = 1500.0
_ORDINARY_RATE = 1.3  # the whole cost of a metre of the street that `detour_scale_m` speaks of
_JUMP_RATE = 3.0  # so that a long gap is not broken merely because its roads are minor and wind

# The penalties suit fixes up to 15 s apart, and go on changing with the interval up to 120 s.
_DENSE_INTERVAL_S = 15.0
_SPARSE_INTERVAL_S = 120.0
_WANDERING_POWER = 0.75
_CAUTION_POWER = 0.6
_TOWN_MPS = 10.0

# Fixes that are close in space or time share their errors, so a denser feed is not that much more evidence.
_INDEPENDENT_M = 80.0
_STILL_WEIGHT = 0.05  # of 15 s of standing still
_OUTLIER_S = 5.0  # this long a run of bad fixes is one outlier

_TAIL_DEGREES = 4.0  # of the Student's t that GPS errors follow
_MAX_ROADS = 8
_SLACK_IN_GPS_ERRORS = 5
_LEAN_IN_GPS_ERRORS = 4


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


def _student_emission(settings: MatchSettings) -> Floats:
    errors = _distances_m(settings) / settings.gps_error_m
    return (_TAIL_DEGREES + 1) / 2 * np.log1p(errors**2 / _TAIL_DEGREES)


def _rules(settings: MatchSettings) -> viterbi.Rules:
    ours = viterbi.Rules(
        emission=_student_emission(settings),
        metres_per_nat=_ORDINARY_RATE * settings.detour_scale_m,
        independent_m=_INDEPENDENT_M,
        radius_m=float(settings.radius_m),
        slack_m=float(_SLACK_IN_GPS_ERRORS * settings.gps_error_m),
        lean_m=float(_LEAN_IN_GPS_ERRORS * settings.gps_error_m),
        min_heading_cosine=math.cos(math.radians(settings.thesis.max_heading_error_deg)),
        wrong_heading=_WRONG_HEADING,
        contraflow=_FIX_ON_CONTRAFLOW,
        outlier=_OUTLIER,
        max_outliers=2,
        new_part=_NEW_PART,
        jump_rate=_JUMP_RATE,
        beam=_BEAM,
        max_speed_mps=settings.max_speed_mph * MPS_PER_MPH,
        pairwise=False,
    )
    if settings.method == "hmm":
        return ours
    return ours._replace(
        emission=thesis_emission(settings),
        metres_per_nat=1 / settings.thesis.transition_rate_per_m,
        independent_m=0.0,
        slack_m=float(settings.radius_m),
        wrong_heading=np.inf,
        max_outliers=0,
        new_part=1000.0,
        jump_rate=2.0,
        beam=1000.0,
        pairwise=True,
    )


def _link_rates(network: RoadNetwork, strokes: Strokes) -> Floats:
    """The cost of a metre of each legal link. Drivers keep to long roads and to those of a high class."""
    type_rates = np.array([_ROAD_TYPE_RATES.get(road_type, 0.0) for road_type in RoadType])
    class_rate = type_rates[network.road_type]
    shortness = np.interp(np.log(strokes.length_m), np.log([_SHORT_STROKE_M, _LONG_STROKE_M]), [1.0, 0.0])
    # Only differences between classes count, so that a network with none is no dearer than one of main roads.
    return 1 + class_rate - class_rate.min() + _SHORT_STROKE_RATE * shortness


def _our_costs(network: RoadNetwork, graph: RoadNetwork) -> tuple[Floats, Floats, Floats]:
    """The rate of each link of `graph`, the nats of each turn, and the nats of turning back midway along each link."""
    strokes = find_strokes(network)
    against = np.arange(graph.link_count) >= network.link_count
    legal_link = np.where(against, graph.reverse, np.arange(graph.link_count))
    rate = _link_rates(network, strokes)[legal_link]
    rate[against] += _CONTRAFLOW_RATE

    turns = graph.turns
    stroke = strokes.stroke[legal_link]
    turn_nats = _RIGHT_ANGLE * (turns.angle_deg / 90) ** 2
    turn_nats[stroke[turns.from_link] != stroke[turns.to_link]] += _LEAVE_STROKE
    turn_nats[turns.is_u_turn] = _U_TURN
    turn_nats[against[turns.to_link] & ~against[turns.from_link]] += _ENTER_CONTRAFLOW

    midway_nats = np.full(graph.link_count, np.inf)
    midway_nats[turns.from_link[turns.is_u_turn]] = turn_nats[turns.is_u_turn] + _U_TURN_MIDWAY
    return rate, turn_nats, midway_nats


def _thesis_costs(graph: RoadNetwork) -> tuple[Floats, Floats, Floats]:
    """Only length counts, and no path turns back midway."""
    return np.ones(graph.link_count), np.zeros(len(graph.turns.to_link)), np.full(graph.link_count, np.inf)


def build_roads(network: RoadNetwork, settings: MatchSettings) -> viterbi.Roads:
    if settings.method == "hmm":
        graph = network.with_contraflow if settings.contraflow else network
        rate, turn_nats, midway_nats = _our_costs(network, graph)
    else:
        graph = network
        rate, turn_nats, midway_nats = _thesis_costs(graph)
    turns = graph.turns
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


def _attempts(quick: viterbi.Rules) -> tuple[viterbi.Rules, viterbi.Rules, viterbi.Rules]:
    """Ever wider searches, which `viterbi.decode` chooses between."""
    wide = quick._replace(beam=2.5 * quick.beam, slack_m=quick.radius_m, new_part=1.5 * quick.new_part)
    widest = wide._replace(beam=_ESCAPE + quick.beam, new_part=_ESCAPE)
    return quick, wide, widest


def _feeds(tracks: Tracks, settings: MatchSettings) -> viterbi.Feeds:
    interval_s = reporting_intervals_s(tracks)
    gap_s = gap_limits_s(interval_s, settings)
    if settings.method == "hmm":
        sparse_s = np.clip(interval_s, _DENSE_INTERVAL_S, _SPARSE_INTERVAL_S)
    else:
        sparse_s = np.full(len(interval_s), _DENSE_INTERVAL_S)
    # A sparse feed misses the driving just before and after a halt. A journey of nothing but gaps is no such feed.
    unseen_s = np.where(interval_s <= gap_s, sparse_s - _DENSE_INTERVAL_S, 0.0)
    return viterbi.Feeds(
        wandering=(sparse_s / _DENSE_INTERVAL_S) ** _WANDERING_POWER,
        caution=(sparse_s / _DENSE_INTERVAL_S) ** _CAUTION_POWER,
        outlier_share=np.clip(interval_s, 1.0, _OUTLIER_S) / _OUTLIER_S,
        min_weight=_STILL_WEIGHT * np.clip(interval_s, 1.0, _DENSE_INTERVAL_S) / _DENSE_INTERVAL_S,
        gap_s=gap_s,
        halt_m=settings.radius_m + _TOWN_MPS * unseen_s,
    )


class HiddenMarkovMatcher:
    def __init__(self, network: RoadNetwork, settings: MatchSettings) -> None:
        self.settings = settings
        self.roads = build_roads(network, settings)
        self.rules = _attempts(_rules(settings))
        self.max_roads = _MAX_ROADS if settings.method == "hmm" else settings.thesis.max_candidates

    def __call__(self, tracks: Tracks) -> Decisions:
        fixes, longest = len(tracks.x), int(np.diff(tracks.first).max(initial=1))
        room = 256 * longest + 16 * fixes
        feeds = _feeds(tracks, self.settings)
        while True:
            decisions = undecided(fixes, room)
            scratch = viterbi.make_scratch(len(self.roads.link), longest, self.max_roads, room)
            used = viterbi.decode(self.roads, self.rules, tracks, feeds, scratch, decisions)
            if used >= 0:
                return decisions._replace(links=decisions.links[:used].copy())
            room *= 4
