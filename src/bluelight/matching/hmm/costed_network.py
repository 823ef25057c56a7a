"""The road network, with what a path pays for each metre and each turn."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints, Records, firsts, spans
from bluelight.matching.hmm.lattice import record_type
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

_TILE_M = 200.0

# The search reads these together, so they lie together in memory.
_LINK = [
    ("length_m", np.float64),
    ("rate", np.float64),  # the cost of a metre, at least 1
    ("end_x", np.float64),
    ("end_y", np.float64),
    ("first_turn", np.uint32),
    ("turn_count", np.uint32),
    ("first_onward", np.uint32),  # the link that the first turn leads onto. Each further turn leads onto the next
    ("reverse", np.int32),
]
# What only a candidate needs.
_DETAILS = [
    ("start_x", np.float64),
    ("start_y", np.float64),
    ("midway_u_turn_cost", np.float64),
    ("is_contraflow", np.bool_),
]


class CostedNetwork(NamedTuple):
    """Links are numbered afresh, tile by tile and junction by junction, so that a search stays in the cache."""

    links: Records
    details: Records  # by link
    turn_cost: Floats
    link_in_network: Ints  # each link's number in the road network
    segments: SegmentIndex  # this and the next two go by those numbers
    usable: Bools
    renumbered: Ints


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
    order = _by_starting_junction(drivable)
    renumbered = np.argsort(order)
    turns = drivable.turns
    turn_count = np.diff(turns.first)[order]
    first_onward = np.append(turns.to_link, 0)[turns.first[order]]  # of no meaning for a link with no turns

    links = np.zeros(drivable.link_count, record_type(_LINK))
    links["length_m"] = drivable.length_m[order]
    links["rate"] = penalties.rate[order]
    links["end_x"] = drivable.node_x[drivable.link_to[order]]
    links["end_y"] = drivable.node_y[drivable.link_to[order]]
    links["first_turn"] = firsts(turn_count)[:-1]
    links["turn_count"] = turn_count
    links["first_onward"] = renumbered[first_onward]
    links["reverse"] = np.where(drivable.reverse >= 0, renumbered[drivable.reverse], -1)[order]

    details = np.zeros(drivable.link_count, record_type(_DETAILS))
    details["start_x"] = drivable.node_x[drivable.link_from[order]]
    details["start_y"] = drivable.node_y[drivable.link_from[order]]
    details["midway_u_turn_cost"] = penalties.midway_u_turn_nats[order] * settings.detour_scale_m
    details["is_contraflow"] = order >= network.link_count
    return CostedNetwork(
        links=links,
        details=details,
        turn_cost=penalties.turn_nats[spans(turns.first[order], turn_count)] * settings.detour_scale_m,
        link_in_network=order,
        segments=network.index,
        usable=np.ones(network.link_count, dtype=bool),
        renumbered=renumbered.astype(np.uint32),
    )


def _by_starting_junction(network: RoadNetwork) -> Ints:
    """All links. Those that leave one junction come together, in the order of the turns onto them."""
    junction = network.link_from
    return np.lexsort((junction, network.node_x[junction] // _TILE_M, network.node_y[junction] // _TILE_M))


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
