"""The road network, with what a path pays for each metre and each turn."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints
from bluelight.matching.settings import MatchSettings
from bluelight.matching.strokes import Strokes, find_strokes
from bluelight.network.index import SegmentIndex
from bluelight.network.road_types import RoadType
from bluelight.network.roads import RoadNetwork

# In nats. docs/matching.md says how they were chosen.
_RIGHT_ANGLE = 0.6
_LEAVE_STROKE = 0.45
_U_TURN = 3.5
_U_TURN_MIDWAY = 2.0  # on top of that of a U-turn at a junction
_ENTER_CONTRAFLOW = 4.0

# A metre of a long main road costs 1. These are what a metre costs on top of that.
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


class CostedNetwork(NamedTuple):
    # Records of `length_m`, `rate` (the cost of a metre, at least 1), `end_x`, `end_y` and `midway_u_turn_cost`.
    # The search reads these together, so they lie together in memory.
    links: np.ndarray
    reverse: Ints
    legal_link_count: int  # links from this number up run against a one-way
    first_turn: Ints
    turn_to: Ints
    turn_cost: Floats
    segments: SegmentIndex
    usable: Bools


class _Penalties(NamedTuple):
    rate: Floats  # by link
    turn_nats: Floats
    midway_u_turn_nats: Floats  # by link; infinite where a path cannot turn back


def cost_network(network: RoadNetwork, settings: MatchSettings) -> CostedNetwork:
    if settings.method == "hmm":
        drivable = network.with_contraflow if settings.contraflow else network
        penalties = _our_penalties(network, drivable)
    else:
        drivable = network
        penalties = _thesis_penalties(network)
    link_fields = {
        "length_m": drivable.length_m,
        "rate": penalties.rate,
        "end_x": drivable.node_x[drivable.link_to],
        "end_y": drivable.node_y[drivable.link_to],
        "midway_u_turn_cost": penalties.midway_u_turn_nats * settings.detour_scale_m,
    }
    return CostedNetwork(
        links=np.rec.fromarrays(list(link_fields.values()), dtype=[(name, np.float64) for name in link_fields]),
        reverse=drivable.reverse.astype(np.int32),
        legal_link_count=network.link_count,
        first_turn=drivable.turns.first.astype(np.int32),
        turn_to=drivable.turns.to_link.astype(np.int32),
        turn_cost=penalties.turn_nats * settings.detour_scale_m,
        segments=network.index,
        usable=np.ones(network.link_count, dtype=bool),
    )


def _thesis_penalties(network: RoadNetwork) -> _Penalties:
    """Only length counts, and no path turns back midway."""
    return _Penalties(
        rate=np.ones(network.link_count),
        turn_nats=np.zeros(len(network.turns.to_link)),
        midway_u_turn_nats=np.full(network.link_count, np.inf),
    )


def _our_penalties(network: RoadNetwork, drivable: RoadNetwork) -> _Penalties:
    """For the links and turns of `drivable`, which is `network` with any contraflow links that are allowed."""
    strokes = find_strokes(network)
    link = np.arange(drivable.link_count)
    contraflow = link >= network.link_count
    legal_link = np.where(contraflow, drivable.reverse, link)
    rate = _link_rates(network, strokes)[legal_link]
    rate[contraflow] += _CONTRAFLOW_RATE

    turns = drivable.turns
    stroke = strokes.stroke[legal_link]
    turn_nats = _RIGHT_ANGLE * (turns.angle_deg / 90) ** 2
    turn_nats[stroke[turns.from_link] != stroke[turns.to_link]] += _LEAVE_STROKE
    turn_nats[turns.is_u_turn] = _U_TURN
    turn_nats[contraflow[turns.to_link] & ~contraflow[turns.from_link]] += _ENTER_CONTRAFLOW

    midway_u_turn_nats = np.full(drivable.link_count, np.inf)
    midway_u_turn_nats[turns.from_link[turns.is_u_turn]] = turn_nats[turns.is_u_turn] + _U_TURN_MIDWAY
    return _Penalties(rate, turn_nats, midway_u_turn_nats)


def _link_rates(network: RoadNetwork, strokes: Strokes) -> Floats:
    """The cost of a metre of each legal link. Drivers keep to long roads and to those of a high class."""
    type_rates = np.array([_ROAD_TYPE_RATES.get(road_type, 0.0) for road_type in RoadType])
    class_rate = type_rates[network.road_type]
    shortness = np.interp(np.log(strokes.length_m), np.log([_SHORT_STROKE_M, _LONG_STROKE_M]), [1.0, 0.0])
    # Only differences between classes count, so that a network with none is no dearer than one of main roads.
    return 1 + class_rate - class_rate.min() + _SHORT_STROKE_RATE * shortness
