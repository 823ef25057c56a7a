"""Routes and their legs, in OSRM's terms. Its leg is a whole trip between two waypoints, and not one link of it."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from bluelight.arrays import Floats
from bluelight.models.best.one_estimate import Figures
from bluelight.network.routes import Routes
from bluelight.service.courses import Course, draw_route
from bluelight.service.osrm.lines import format_line, simplified
from bluelight.service.osrm.steps import describe_steps
from bluelight.service.osrm.urls import OsrmRequest
from bluelight.service.served import Served
from bluelight.service.streets import Streets

_SUMMARY_NAMES = 2
_LEAST_S = 1e-9


class Drive:
    """One route, with its time and its line."""

    def __init__(self, route: Routes, figures: Figures, slot: int, streets: Streets) -> None:
        self.route = route
        self.figures = figures
        self.slot = slot
        self.course = draw_route(streets, route)
        self._streets = streets

    @classmethod
    def join(cls, drives: Sequence["Drive"]) -> "Drive":
        """Quantiles add up only if delays go together, so the interval is if anything too wide."""
        first, last = drives[0], drives[-1]
        if first is last:
            return first
        joined = Routes.join([drive.route for drive in drives])
        route = Routes(joined.first[[0, -1]], joined.link, joined.from_m, joined.to_m)
        total = Figures(*np.sum([drive.figures for drive in drives], axis=0).tolist())
        ends = {"from_off_road_m": first.figures.from_off_road_m, "to_off_road_m": last.figures.to_off_road_m}
        return cls(route, total._replace(**ends), first.slot, first._streets)


def describe_route(served: Served, request: OsrmRequest, drives: Sequence[Drive]) -> dict[str, Any]:
    legs = [_describe_leg(served, request, drive) for drive in drives]
    duration_s = round(sum(leg["duration"] for leg in legs), 1)
    route = {
        "legs": legs,
        "distance": round(sum(leg["distance"] for leg in legs), 1),
        "duration": duration_s,
        "weight": duration_s,
        "weight_name": "duration",
        "p10": round(sum(drive.figures.p10_s for drive in drives), 1),
        "p90": round(sum(drive.figures.p90_s for drive in drives), 1),
    }
    if request.overview in ("simplified", "full"):
        lon_lat = drives[0].course.lon_lat
        if len(drives) > 1:
            lon_lat = np.concatenate([lon_lat, *(drive.course.lon_lat[1:] for drive in drives[1:])])
        route["geometry"] = format_line(lon_lat if request.overview == "full" else simplified(lon_lat), request)
    return route


def _describe_leg(served: Served, request: OsrmRequest, drive: Drive) -> dict[str, Any]:
    course = drive.course
    duration_s = round(drive.figures.eta_s, 1)
    distance_m = round(float(course.along_m[-1]), 1)
    leg = {"distance": distance_m, "duration": duration_s, "weight": duration_s, "summary": "", "steps": []}
    if request.overview == "by_legs":
        leg["geometry"] = format_line(course.lon_lat, request)
    if request.steps or request.annotations:
        elapsed_s = _elapsed_s(served, drive, course)
        if request.steps:
            steps = describe_steps(served.loaded.streets, request, drive.route, course, elapsed_s, drive.figures.eta_s)
            leg |= {"steps": steps, "summary": _summary(steps)}
        if request.annotations:
            leg["annotation"] = _annotation(served, request, course, elapsed_s)
    return leg


def _elapsed_s(served: Served, drive: Drive, course: Course) -> Floats:
    """By vertex: the time driven so far. The links' own times are stretched to make up the whole."""
    link_s = served.warm.method.leg_seconds(drive.route, np.array([drive.slot]))
    by_link_s = np.concatenate([[0], link_s.cumsum()])
    by_link_s *= (drive.figures.eta_s - drive.figures.standing_s) / max(by_link_s[-1], _LEAST_S)
    elapsed_s = np.interp(course.along_m, course.along_m[course.first_vertex], by_link_s)
    elapsed_s[0] = 0  # a first link of no length has left its time there
    return elapsed_s


def _summary(steps: list[dict[str, Any]]) -> str:
    """The names that are driven furthest, in the order of driving."""
    metres: Counter[str] = Counter()
    for step in steps:
        if step["name"]:
            metres[step["name"]] += step["distance"]
    longest = dict(metres.most_common(_SUMMARY_NAMES))
    return ", ".join(name for name in metres if name in longest)


def _annotation(served: Served, request: OsrmRequest, course: Course, elapsed_s: Floats) -> dict[str, Any]:
    distance_m = np.diff(course.along_m)
    duration_s = np.diff(elapsed_s.round(1)).round(1)
    by_name = {
        "distance": distance_m.round(2),
        "duration": duration_s,
        "weight": duration_s,
        "speed": (distance_m / np.maximum(np.diff(elapsed_s), _LEAST_S)).round(1),
        "nodes": served.loaded.streets.network.point_id[course.point],
        "datasources": np.zeros(len(distance_m), np.int64),
    }
    annotation: dict[str, Any] = {name: by_name[name] for name in request.annotations}
    if "datasources" in annotation:
        annotation["metadata"] = {"datasource_names": ["bluelight"]}
    return annotation
