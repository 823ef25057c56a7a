"""What OpenStreetMap's tags mean for a vehicle on blue lights: access limits do not bind it, but one-ways do."""

import math
import re
from collections.abc import Mapping

from bluelight.network.lines import AGAINST, ALONG, BOTH_WAYS
from bluelight.network.road_kinds import BRIDGE, MOTORWAY, STREET, TUNNEL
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
_NEVER_DRIVEN = {
    "steps",
    "corridor",
    "platform",
    "construction",
    "proposed",
    "raceway",
    "abandoned",
    "bus_guideway",
    "bus_stop",
    "byway",
    "elevator",
    "escape",
    "motorway_junction",
    "rest_area",
    "services",
}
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
_PERMITTED = {"yes", "designated", "permissive", "official", "only", "destination"}
_ACCESS_TAGS = ("access", "vehicle", "motor_vehicle", "motorcar")
_EMERGENCY_TAGS = ("emergency", "access:emergency", "ambulance")
_ONE_WAY_EXCEPTIONS = ("oneway:emergency", "oneway:ambulance")
# All that the rules read from a way, besides highway and oneway.
WAY_TAGS = (
    *_ACCESS_TAGS,
    *_EMERGENCY_TAGS,
    *_ONE_WAY_EXCEPTIONS,
    *("area", "bridge", "bus", "junction", "layer", "maxspeed", "motorroad", "psv", "route", "service", "tunnel"),
)
# Geofabrik writes no as F. A passage through a building is at street level, and so is a gallery against avalanches.
_ABSENT = ("no", "f", "false", "0", "0.0", "n", "nan", "none", "building_passage", "avalanche_protector")
FERRY = "a ferry, which no route takes"
_ONE_WAY_TAGS = {
    **dict.fromkeys(("yes", "true", "1"), ALONG),
    **dict.fromkeys(("-1", "reverse"), AGAINST),
    **dict.fromkeys(("no", "false", "0", "reversible", "alternating"), BOTH_WAYS),
}


def is_highway(value: str) -> bool:
    """Whether this is one of OpenStreetMap's values for `highway`, drivable or not."""
    highway = value.removesuffix("_link")
    return highway in _ROADS or highway in _PATHS or highway in _NEVER_DRIVEN


def is_road(value: str) -> bool:
    return value.removesuffix("_link") in _ROADS


def classify(tags: Tags, *, busways: bool) -> RoadType | str:
    """A highway's road type, or the reason that it is no part of the network."""
    highway = tags.get("highway", "").removesuffix("_link")
    if tags.get("route") == "ferry":
        return FERRY
    if _closed_to_emergency(tags):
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
    if any(tags.get(tag) in _PERMITTED for tag in _EMERGENCY_TAGS) or tags.get("service") == "emergency_access":
        return True
    return any("emergency" in re.split(r"\s*;\s*", tags.get(tag, "")) for tag in _ACCESS_TAGS)


def _closed_to_emergency(tags: Tags) -> bool:
    return any(tags.get(tag) == "no" for tag in _EMERGENCY_TAGS)


def _is_restricted(tags: Tags, *, busways: bool) -> bool:
    """Whether a road is closed to the public, with no exception that our vehicle may use."""
    if tags.get("access") not in ("private", "no"):
        return False
    for_buses = tags.get("bus") in _PERMITTED or tags.get("psv") in _PERMITTED
    return not (_open_to_emergency(tags) or (busways and for_buses))


def is_roundabout(tags: Tags) -> bool:
    return tags.get("junction") in ("roundabout", "circular")


def direction(tags: Tags) -> int:
    """ALONG the way, AGAINST it, or BOTH_WAYS."""
    tagged = next((tags[tag] for tag in (*_ONE_WAY_EXCEPTIONS, "oneway") if tag in tags), None)
    if tagged in _ONE_WAY_TAGS:
        return _ONE_WAY_TAGS[tagged]
    one_way_by_default = is_roundabout(tags) or tags.get("highway") in ("motorway", "motorway_link")
    return ALONG if one_way_by_default else BOTH_WAYS


def blocks(tags: Tags) -> bool:
    """Whether a node stops the vehicle."""
    if "barrier" not in tags or _open_to_emergency(tags):
        return False
    fixed = tags["barrier"] in _FIXED_BARRIERS and tags.get("bollard") not in _MOVING_BOLLARDS
    return fixed or _closed_to_emergency(tags)


def level(tags: Tags) -> int:
    """0 on the ground."""
    if re.fullmatch(r"-?[1-9](\.0)?", tags.get("layer", "")):
        return int(float(tags["layer"]))
    return 1 if _has(tags, "bridge") else -1 if _has(tags, "tunnel") else 0


def road_kind(tags: Tags) -> int:
    """As far as its tags tell. The builder knows a motorway by its road type."""
    if _has(tags, "tunnel"):
        return TUNNEL
    if _has(tags, "motorroad"):
        return MOTORWAY
    return BRIDGE if _has(tags, "bridge") else STREET


def _has(tags: Tags, tag: str) -> bool:
    return tags.get(tag, "no").lower() not in _ABSENT


def speed_limit_kmh(tags: Tags) -> float:
    match = re.fullmatch(r"(?P<number>\d+)\s*(?P<mph>mph)?", tags.get("maxspeed", ""))
    if not match or int(match["number"]) == 0:
        return math.nan
    kmh_per_unit = MPS_PER_MPH / MPS_PER_KMH if match["mph"] else 1
    return int(match["number"]) * kmh_per_unit
