"""Read a request's coordinates and options. An option is either honoured or refused."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

import numpy as np

from bluelight.arrays import Floats
from bluelight.service import limits
from bluelight.service.osrm import polylines
from bluelight.service.replies import Refusal

COMMONEST_VEHICLE = ("driving", "car")
ROUTE_ANNOTATIONS = ("distance", "duration", "weight", "speed", "nodes", "datasources")
_NUMBER = r"[-+]?(?:\d{1,20}(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,2})?"
_COORDINATE = re.compile(f"{_NUMBER},{_NUMBER}", re.ASCII)
_POLYLINE = re.compile(r"polyline(6?)\((.*)\)")


@dataclass
class OsrmRequest:
    """The options have OSRM's names and defaults. In a list that goes by coordinate, None is an empty item."""

    lon_lat: Floats
    vehicle_type: str | None
    depart: str | None = None
    bearings: list[tuple[float, float] | None] | None = None
    radiuses: list[float | None] | None = None
    generate_hints: bool = True
    skip_waypoints: bool = False
    # route and match
    steps: bool = False
    annotations: tuple[str, ...] = ()
    geometries: str = "polyline"
    overview: str = "simplified"
    waypoints: list[int] | None = None
    # route
    alternatives: int = 0
    continue_straight: bool = False
    # table
    sources: list[int] | None = None
    destinations: list[int] | None = None
    fallback_speed: float | None = None
    fallback_coordinate: str = "input"
    scale_factor: float = 1.0
    # match
    timestamps: list[float] | None = None
    gaps: str = "split"
    tidy: bool = False
    # nearest
    number: int = 1

    def __len__(self) -> int:
        return len(self.lon_lat)


def _one_of(*words: str) -> Callable[[str], str]:
    def read(text: str) -> str:
        if text not in words:
            raise ValueError(text)
        return text

    return read


def _flag(text: str) -> bool:
    return _one_of("true", "false")(text) == "true"


def _number(text: str) -> float:
    if not re.fullmatch(_NUMBER, text, re.ASCII):
        raise ValueError(text)
    return float(text)


def _whole(text: str) -> int:
    if not re.fullmatch(r"\d{1,9}", text, re.ASCII):
        raise ValueError(text)
    return int(text)


def _each(read: Callable[[str], Any], *, may_be_empty: bool = False) -> Callable[[str], list[Any]]:
    return lambda text: [None if may_be_empty and not item else read(item) for item in text.split(";")]


def _some_of(*words: str) -> Callable[[str], tuple[str, ...]]:
    return lambda text: tuple(map(_one_of(*words), text.split(",")))


def _bearing(text: str) -> tuple[float, float]:
    value, either_side = map(_number, text.split(","))
    if not (0 <= value <= 360 and 0 <= either_side <= 180):
        raise Refusal("InvalidOptions", "A bearing is a value from 0 to 360, and a range from 0 to 180.")
    return value, either_side


def _radius(text: str) -> float:
    radius_m = limits.RADIUS_M if text == "unlimited" else _number(text)
    if radius_m < 0:
        raise Refusal("InvalidOptions", "A radius cannot be negative.")
    return min(radius_m, limits.RADIUS_M)


def _route_annotations(text: str) -> tuple[str, ...]:
    if text in ("true", "false"):
        return ROUTE_ANNOTATIONS if text == "true" else ()
    return _some_of(*ROUTE_ANNOTATIONS)(text)


def _indices(text: str) -> list[int] | None:
    return None if text == "all" else _each(_whole)(text)


def _approach(text: str) -> None:
    if _one_of("unrestricted", "curb", "opposite")(text) != "unrestricted":
        raise Refusal("InvalidOptions", "approaches must be unrestricted: a crew on blue lights stops on either side.")


def _snapping(text: str) -> None:
    if _one_of("default", "any")(text) == "any":
        raise Refusal("InvalidOptions", "snapping must be default: an end always goes to a connected road.")


def _exclude(text: str) -> None:
    if text:
        raise Refusal("InvalidValue", "exclude is not supported. Close the roads with /closures.")


_GENERAL: dict[str, Callable[[str], Any]] = {
    "bearings": _each(_bearing, may_be_empty=True),
    "radiuses": _each(_radius, may_be_empty=True),
    "hints": _each(str),  # a hint only saves time, so any will do
    "generate_hints": _flag,
    "approaches": _each(_approach, may_be_empty=True),
    "exclude": _exclude,
    "snapping": _snapping,
    "skip_waypoints": _flag,
    "depart": str,
    "token": str,  # the guard has read it
}
_OF_ROUTES: dict[str, Callable[[str], Any]] = {
    "steps": _flag,
    "annotations": _route_annotations,
    "geometries": _one_of("polyline", "polyline6", "geojson"),
    "overview": _one_of("simplified", "full", "false", "by_legs"),
    "waypoints": _each(_whole),
}
OPTIONS: dict[str, dict[str, Callable[[str], Any]]] = {
    "nearest": {**_GENERAL, "number": _whole},
    "route": {
        **_GENERAL,
        **_OF_ROUTES,
        "alternatives": lambda text: int(_flag(text)) if text.isalpha() else _whole(text),
        "continue_straight": lambda text: text != "default" and _flag(text),
    },
    "table": {
        **_GENERAL,
        "sources": _indices,
        "destinations": _indices,
        "annotations": _some_of("duration", "distance"),
        "fallback_speed": _number,
        "fallback_coordinate": _one_of("input", "snapped"),
        "scale_factor": _number,
    },
    "match": {
        **_GENERAL,
        **_OF_ROUTES,
        "timestamps": _each(_number),
        "gaps": _one_of("split", "ignore"),
        "tidy": _flag,
    },
}
_BY_COORDINATE = ("bearings", "radiuses", "hints", "approaches", "timestamps")
_ONLY_CHECKED = ("hints", "approaches", "exclude", "snapping", "token")
_PLACES = {
    "nearest": (1, 1),
    "route": (2, limits.ROUTE_PLACES),
    "table": (2, limits.TABLE_PLACES),
    "match": (2, limits.MATCH_FIXES),
}


def parse_request(service: str, profile: str, coordinates: str, query: str) -> OsrmRequest:
    """`query` is as it was sent, and the rest is unquoted."""
    lon_lat = _coordinates(coordinates.removesuffix(".json"))
    fewest, most = _PLACES[service]
    if len(lon_lat) < fewest or len(lon_lat) > most == fewest:
        raise Refusal(
            "InvalidOptions", f"{service} needs {'one coordinate' if most == 1 else 'two coordinates or more'}."
        )
    if len(lon_lat) > most:
        raise Refusal("TooBig", f"{service} takes up to {most:,} coordinates.")
    options = _options(service, query)
    for name in _BY_COORDINATE:
        if name in options and len(options[name]) != len(lon_lat):
            raise Refusal("InvalidOptions", f"{name} needs one item for each coordinate.")
    for name in ("sources", "destinations", "waypoints"):
        if max(options.get(name) or [0]) >= len(lon_lat):
            raise Refusal("InvalidOptions", f"{name} holds an index with no coordinate.")
    wanted = {name: value for name, value in options.items() if name not in _ONLY_CHECKED}
    return OsrmRequest(lon_lat, vehicle_type=None if profile in COMMONEST_VEHICLE else profile, **wanted)


def _coordinates(text: str) -> Floats:
    try:
        if encoded := _POLYLINE.fullmatch(text):
            numbers = polylines.decode(encoded[2], decimals=6 if encoded[1] else 5).ravel().tolist()
        elif all(map(_COORDINATE.fullmatch, text.split(";"))):
            numbers = list(map(float, text.replace(";", ",").split(",")))
        else:
            raise ValueError(text)
    except ValueError:
        raise Refusal("InvalidQuery", "The coordinates are malformed. Write them as lon,lat;lon,lat.") from None
    if max(map(abs, numbers[::2])) > 180 or max(map(abs, numbers[1::2])) > 90:
        raise Refusal("InvalidValue", "Invalid coordinate value. Give longitude first.")
    return np.array(numbers).reshape(-1, 2)


def _options(service: str, query: str) -> dict[str, Any]:
    readers = OPTIONS[service]
    options = {}
    for pair in filter(None, query.split("&")):
        name, _, text = map(unquote, pair.partition("="))  # a plus is kept, as in a time's offset
        if name not in readers:
            raise Refusal("InvalidQuery", f"{service} has no option {name[:40]!r}. It has {', '.join(readers)}.")
        if name in options:
            raise Refusal("InvalidQuery", f"The option {name} is given twice.")
        try:
            options[name] = readers[name](text)
        except ValueError:
            raise Refusal("InvalidQuery", f"The value of {name} is malformed.") from None
    return options
