"""What OpenStreetMap's tags mean for a vehicle on blue lights: access limits do not bind it, but one-ways do."""

import math
import re
from collections.abc import Mapping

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
_SERVICES = {
    "alley": RoadType.ALLEY,
    "driveway": RoadType.PRIVATE_RESTRICTED,
    "emergency_access": RoadType.LOCAL_STREET,
}
_MAY_BE_PRIVATE = {"unclassified", "residential", "living_street", "road", "service"}
_FIXED_BARRIERS = {
    *("bollard", "block", "jersey_barrier", "planter", "wall", "fence", "guard_rail", "debris", "log"),
    *("cycle_barrier", "motorcycle_barrier", "stile", "kissing_gate", "turnstile", "full-height_turnstile"),
}
_MOVING_BOLLARDS = {"rising", "removable", "foldable", "flexible"}
_YES, _NO = {"yes", "true", "1"}, {"no", "false", "0"}


def _opened(tags: Tags) -> bool:
    return tags.get("emergency") in ("yes", "designated")


def is_highway(value: str) -> bool:
    """Whether this is one of OpenStreetMap's values for `highway`, drivable or not."""
    return value.removesuffix("_link") in {
        *_ROADS,
        *_PATHS,
        "steps",
        "corridor",
        "platform",
        "construction",
        "proposed",
        "raceway",
    }


def classify(tags: Tags, *, busways: bool) -> RoadType | str:
    """A highway's road type, or the reason that it is no part of the network."""
    highway = tags["highway"].removesuffix("_link")
    if tags.get("emergency") == "no":
        return "closed to emergency vehicles"
    if tags.get("area") == "yes":
        return "an area, not a line"
    if highway in _PATHS and _opened(tags):
        return RoadType.PEDESTRIANISED
    if highway == "busway" and not busways and not _opened(tags):
        return "a busway"
    if highway not in _ROADS:
        return "not a road for vehicles"
    emergency_access = tags.get("service") == "emergency_access"
    if highway in _MAY_BE_PRIVATE and tags.get("access") in ("private", "no") and not emergency_access:
        serves_buses = busways and not {tags.get("bus"), tags.get("psv")}.isdisjoint({"yes", "designated"})
        if not (_opened(tags) or serves_buses):
            return RoadType.PRIVATE_RESTRICTED
    return _SERVICES.get(tags.get("service", ""), _ROADS[highway]) if highway == "service" else _ROADS[highway]


def is_roundabout(tags: Tags) -> bool:
    return tags.get("junction") in ("roundabout", "circular")


def direction(tags: Tags) -> int:
    """1 if driven only along the way, -1 if only against it, 0 if both."""
    tagged = tags.get("oneway:emergency", tags.get("oneway"))
    if tagged in ("-1", "reverse"):
        return -1
    if tagged in _YES:
        return 1
    if tagged in _NO or tagged in ("reversible", "alternating"):
        return 0
    return int(is_roundabout(tags) or tags["highway"] in ("motorway", "motorway_link"))


def blocks(tags: Tags) -> bool:
    """Whether a node stops the vehicle."""
    if "barrier" not in tags or _opened(tags):
        return False
    fixed = tags["barrier"] in _FIXED_BARRIERS and tags.get("bollard") not in _MOVING_BOLLARDS
    return fixed or tags.get("emergency") == "no"


def speed_limit_kmh(tags: Tags) -> float:
    match = re.fullmatch(r"(\d+)\s*(mph)?", tags.get("maxspeed", ""))
    if not match or not int(match[1]):
        return math.nan
    return int(match[1]) * (MPS_PER_MPH / MPS_PER_KMH if match[2] else 1)
