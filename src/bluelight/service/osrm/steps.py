"""Turn-by-turn steps. One begins where the driver has a choice and turns, or where the road's name changes."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from bluelight.arrays import Floats
from bluelight.network.routes import Routes
from bluelight.service.courses import DEGREE_DECIMALS, Course
from bluelight.service.osrm.lines import format_line
from bluelight.service.osrm.urls import OsrmRequest
from bluelight.service.streets import Streets, bearings_deg

_NOTICED_TURN_DEG = 35
_MODIFIERS = ((20, "straight"), (55, "slight {}"), (130, "{}"), (170, "sharp {}"), (180, "uturn"))  # up to these angles


class _Leg(NamedTuple):
    link: int
    name: str
    vertex: int  # at which it begins
    leaving_deg: int
    arriving_deg: int
    is_roundabout: bool


class _Step(NamedTuple):
    leg: _Leg  # its first
    maneuver: dict[str, Any]
    intersections: list[dict[str, Any]]


def describe_steps(
    streets: Streets, request: OsrmRequest, route: Routes, course: Course, elapsed_s: Floats, duration_s: float
) -> list[dict[str, Any]]:
    """What `elapsed_s` leaves of the duration goes to the first step."""
    locations = course.lon_lat.round(DEGREE_DECIMALS).tolist()
    steps = _find_steps(streets, _legs(streets, route, course), locations)
    vertices = [step.leg.vertex for step in steps] + [len(locations) - 1]
    clock_s = (elapsed_s[vertices] + duration_s - elapsed_s[-1]).round(1)
    clock_s[0] = 0
    durations_s = np.diff(clock_s).round(1).tolist()
    distances_m = np.diff(course.along_m[vertices].round(1)).round(1).tolist()
    described = []
    for number, (step, (start, end)) in enumerate(zip(steps, pairwise(vertices), strict=True)):
        line = course.lon_lat[start : end + 1] if end > start else course.lon_lat[[start, start]]
        described.append(
            {
                "distance": distances_m[number],
                "duration": durations_s[number],
                "weight": durations_s[number],
                "name": step.leg.name,
                "mode": "driving",
                "driving_side": streets.driving_side,
                "geometry": format_line(line, request),
                "maneuver": step.maneuver | {"location": locations[start]},
                "intersections": step.intersections,
            }
        )
    return described


def _legs(streets: Streets, route: Routes, course: Course) -> list[_Leg]:
    """Those that have any length; a route from a junction may begin with none of a link."""
    driven = np.flatnonzero(np.diff(course.first_vertex))
    link, network = route.link[driven], streets.network
    leaving_deg, arriving_deg = streets.leaving_deg[link], streets.arriving_deg[link]
    ends = network.poses(link[[0, -1]], np.array([route.from_m[driven[0]], route.to_m[driven[-1]]]))
    leaving_deg[0], arriving_deg[-1] = bearings_deg(ends)
    columns = (course.first_vertex[driven], leaving_deg, arriving_deg, network.roundabout[link])
    return list(map(_Leg, link.tolist(), streets.names(link), *(column.tolist() for column in columns)))


def _find_steps(streets: Streets, legs: list[_Leg], locations: list[list[float]]) -> list[_Step]:
    first, last = legs[0], legs[-1]
    departure = {"location": locations[0], "bearings": [first.leaving_deg], "entry": [True], "out": 0}
    steps = [_Step(first, _maneuver("depart", 0, first.leaving_deg), [departure])]
    for before, leg in pairwise(legs):
        crossing = _intersection(streets, before, leg)
        ways_on = sum(crossing["entry"]) - crossing["entry"][crossing["in"]]
        if before.is_roundabout and "exit" in steps[-1].maneuver and (ways_on > 1 or not leg.is_roundabout):
            steps[-1].maneuver["exit"] += 1
            steps[-1] = steps[-1]._replace(leg=steps[-1].leg._replace(name=leg.name))  # it is named after its exit
        kind = _kind_of_step(before, leg, ways_on, step_name=steps[-1].leg.name)
        if kind:
            maneuver = _maneuver(kind, before.arriving_deg, leg.leaving_deg) | {"modifier": _modifier(before, leg)}
            steps.append(_Step(leg, maneuver | ({"exit": 0} if kind == "roundabout" else {}), []))
        steps[-1].intersections.append(crossing | {"location": locations[leg.vertex]})
    if steps[-1].maneuver.get("exit") is not None:
        del steps[-1].maneuver["exit"]  # the route ends on the roundabout
    arrival = {"location": locations[-1], "bearings": [(last.arriving_deg + 180) % 360], "entry": [True], "in": 0}
    steps.append(_Step(last._replace(vertex=len(locations) - 1), _maneuver("arrive", last.arriving_deg, 0), [arrival]))
    return steps


def _kind_of_step(before: _Leg, leg: _Leg, ways_on: int, *, step_name: str) -> str | None:
    if leg.is_roundabout:
        return None if before.is_roundabout else "roundabout"
    if before.is_roundabout:
        return "exit roundabout"
    if _modifier(before, leg) == "uturn":
        return "continue"
    if ways_on > 1 and abs(_turn_deg(before, leg)) > _NOTICED_TURN_DEG:
        return "continue" if leg.name and leg.name == step_name else "turn"
    return "new name" if leg.name and leg.name != step_name else None


def _maneuver(kind: str, before_deg: int, after_deg: int) -> dict[str, Any]:
    return {"type": kind, "bearing_before": before_deg, "bearing_after": after_deg}


def _turn_deg(before: _Leg, leg: _Leg) -> int:
    """Positive to the right."""
    return (leg.leaving_deg - before.arriving_deg + 180) % 360 - 180


def _modifier(before: _Leg, leg: _Leg) -> str:
    turn_deg = _turn_deg(before, leg)
    words = next(words for up_to_deg, words in _MODIFIERS if abs(turn_deg) <= up_to_deg)
    return words.format("right" if turn_deg > 0 else "left")


def _intersection(streets: Streets, before: _Leg, leg: _Leg) -> dict[str, Any]:
    """Every road there, by its bearing away from the junction."""
    network = streets.network
    way_back = int(network.reverse[before.link])
    exits = network.turns.to_link[network.turns.first[before.link] : network.turns.first[before.link + 1]].tolist()
    if leg.link not in exits:  # it goes on, or turns back, at a waypoint partway along the link
        exits = list({leg.link, way_back})
    exits.sort(key=lambda link: streets.leaving_deg[link])
    return {
        "bearings": streets.leaving_deg[exits].tolist(),
        "entry": [link < streets.legal_links or link == leg.link for link in exits],
        "in": exits.index(way_back),
        "out": exits.index(leg.link),
    }
