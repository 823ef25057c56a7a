"""What OpenStreetMap's tags mean for a vehicle on blue lights: access limits do not bind it, but one-ways do."""

import math
import re
from collections.abc import Mapping

from bluelight.network.lines import AGAINST, ALONG, BOTH_WAYS
from bluelight.network.road_types import RoadType
from bluelight.units import MPS_PER_KMH, MPS_PER_MPH

Tags = Mapping[str, str]

_ROADS = {
    "motorway": RoadType.MOTORWAY,
    "trunk": RoadType.A_ROAD,
    "primary": RoadType.A_ROAD,
    "secondary": RoadType.B_ROAD,
    "tertiary": RoadType.MINOR_ROAD,
    "unclassified": RoadType.MINOR_ROAD,
    "busway": RoadType.MINOR_ROAD,
    "residential": RoadType.LOCAL_STREET,
    "living_street": RoadType.LOCAL_STREET,
    "road": RoadType.LOCAL_STREET,
    "service": RoadType.PRIVATE_PUBLIC,
    "track": RoadType.PRIVATE_RESTRICTED,
    "pedestrian": RoadType.PEDESTRIANISED,
}
_PATHS = {"footway", "path", "cycleway", "bridleway"}
_NEVER_DRIVEN = {"steps", "corridor", "platform", "construction", "proposed", "raceway"}
_SERVICES = {
    "alley": RoadType.ALLEY,
    "driveway": RoadType.PRIVATE_RESTRICTED,
    "emergency_access": RoadType.LOCAL_STREET,
}
_MAY_BE_PRIVATE = {"unclassified", "residential", "living_street", "road", "service"}
_FIXED_BARRIERS = {
    "block",
    "bollard",
    "cycle_barrier",
    "debris",
    "fence",
    "full-height_turnstile",
    "guard_rail",
    "jersey_barrier",
    "kissing_gate",
    "log",
    "motorcycle_barrier",
    "planter",
    "stile",
    "turnstile",
    "wall",
}
_MOVING_BOLLARDS = {"rising", "removable", "foldable", "flexible"}
_PERMITTED = {"yes", "designated"}
_ONE_WAY_TAGS = {
    **dict.fromkeys(("yes", "true", "1"), ALONG),
    **dict.fromkeys(("-1", "reverse"), AGAINST),
    **dict.fromkeys(("no", "false", "0", "reversible", "alternating"), BOTH_WAYS),
}


def is_highway(value: str) -> bool:
    """Whether this is one of OpenStreetMap's values for `highway`, drivable or not."""
    highway = value.removesuffix("_link")
    return highway in _ROADS or highway in _PATHS or highway in _NEVER_DRIVEN


def classify(tags: Tags, *, busways: bool) -> RoadType | str:
    """A highway's road type, or the reason that it is no part of the network."""
    highway = tags["highway"].removesuffix("_link")
    if tags.get("emergency") == "no":
        return "closed to emergency vehicles"
    if tags.get("area") == "yes":
        return "an area, not a line"
    if highway in _PATHS and _open_to_emergency(tags):
        return RoadType.PEDESTRIANISED
    if highway == "busway" and not busways and not _open_to_emergency(tags):
        return "a busway"
    if highway not in _ROADS:
        return "not a road for vehicles"
    if highway in _MAY_BE_PRIVATE and _is_restricted(tags, busways=busways):
        return RoadType.PRIVATE_RESTRICTED
    if highway == "service" and tags.get("service") in _SERVICES:
        return _SERVICES[tags["service"]]
    return _ROADS[highway]


def _open_to_emergency(tags: Tags) -> bool:
    return tags.get("emergency") in _PERMITTED


def _is_restricted(tags: Tags, *, busways: bool) -> bool:
    """Whether a road is closed to the public, with no exception that our vehicle may use."""
    if tags.get("access") not in ("private", "no"):
        return False
    for_emergencies = _open_to_emergency(tags) or tags.get("service") == "emergency_access"
    for_buses = tags.get("bus") in _PERMITTED or tags.get("psv") in _PERMITTED
    return not (for_emergencies or (busways and for_buses))


def is_roundabout(tags: Tags) -> bool:
    return tags.get("junction") in ("roundabout", "circular")


def direction(tags: Tags) -> int:
    """ALONG the way, AGAINST it, or BOTH_WAYS."""
    tagged = tags.get("oneway:emergency", tags.get("oneway"))
    if tagged in _ONE_WAY_TAGS:
        return _ONE_WAY_TAGS[tagged]
    one_way_by_default = is_roundabout(tags) or tags["highway"] in ("motorway", "motorway_link")
    return ALONG if one_way_by_default else BOTH_WAYS


def blocks(tags: Tags) -> bool:
    """Whether a node stops the vehicle."""
    if "barrier" not in tags or _open_to_emergency(tags):
        return False
    fixed = tags["barrier"] in _FIXED_BARRIERS and tags.get("bollard") not in _MOVING_BOLLARDS
    return fixed or tags.get("emergency") == "no"


def speed_limit_kmh(tags: Tags) -> float:
    match = re.fullmatch(r"(?P<number>\d+)\s*(?P<mph>mph)?", tags.get("maxspeed", ""))
    if not match or int(match["number"]) == 0:
        return math.nan
    kmh_per_unit = MPS_PER_MPH / MPS_PER_KMH if match["mph"] else 1
    return int(match["number"]) * kmh_per_unit
