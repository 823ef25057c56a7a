"""The match service."""

from itertools import pairwise
from typing import Any

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.matching.matches import Matches
from bluelight.matching.tracks import Tracks
from bluelight.models.best.one_estimate import Figures
from bluelight.models.pairs import Moment, Stops, Trips
from bluelight.models.warm import ONE_PAIR
from bluelight.network.projection import to_metres
from bluelight.network.road_kinds import ANY_KIND
from bluelight.network.routes import Routes
from bluelight.network.snapping import SnappedPoints
from bluelight.service.osrm.legs import Drive, describe_route
from bluelight.service.osrm.route import leg_ends
from bluelight.service.osrm.urls import OsrmRequest
from bluelight.service.osrm.waypoints import bearings, describe_waypoints, radiuses_m, roads_near
from bluelight.service.replies import Refusal
from bluelight.service.served import Served

_ASSUMED_MPS = 8.0  # without timestamps, and across a gap that is ignored
_TIDY_M = 15
_GPS_ERROR_M = (1.0, 100.0)  # the least and the most
_ERRORS_OFF = 3  # a fix within this many GPS errors of its road agrees with the match


def match(served: Served, request: OsrmRequest) -> dict[str, Any]:
    stops = set(leg_ends(request))
    x, y = to_metres(served.model.network.crs, request.lon_lat[:, 1], request.lon_lat[:, 0])
    matcher = served.loaded.matcher
    gps_error_m = float(np.median(radiuses_m(request, matcher.settings.gps_error_m)))
    if gps_error_m > _GPS_ERROR_M[1]:
        raise Refusal("TooBig", f"The radiuses of a trace are its GPS error, of up to {_GPS_ERROR_M[1]:.0f} m.")
    matcher = matcher.with_gps_error(max(gps_error_m, _GPS_ERROR_M[0]))
    rows = _rows_to_match(request, x, y)
    if len(rows) < 2:
        raise Refusal("NoMatch", "The trace has fewer than two distinct positions.")
    tracks = _tracks(request, x, y, rows, max_gap_s=matcher.settings.max_gap_s)
    matches = matcher.finish(tracks, matcher.decide(tracks))
    if not len(matches.parts):
        raise Refusal("NoMatch", "The trace matches no road. Give longitude first, and radiuses if its GPS is poor.")
    if request.waypoints and (len(matches.parts) > 1 or not stops <= set(rows[matches.placed_fixes].tolist())):
        raise Refusal("NoMatch", "With waypoints, the trace must match unbroken, and so must each waypoint.")

    moment = served.moment(request.depart, request.vehicle_type)
    tracepoints: list[dict[str, Any] | None] = [None] * len(request)
    matchings = []
    for part in range(len(matches.parts)):
        fixes = matches.placed_fixes[matches.parts.route[matches.fix_leg[matches.placed_fixes]] == part]
        points = _tracepoints(served, request, matches, tracks, fixes, gps_error_m=matcher.settings.gps_error_m)
        is_stop = np.isin(rows[fixes], list(stops))
        for row, point, stop, number in zip(rows[fixes].tolist(), points, is_stop, is_stop.cumsum() - 1, strict=True):
            tracepoints[row] = point | {"matchings_index": part, "waypoint_index": int(number) if stop else None}
        agreeing = sum(point["distance"] <= _ERRORS_OFF * matcher.settings.gps_error_m for point in points)
        drives = _drives(served, matches, part, fixes[is_stop], moment)
        confidence = round(agreeing / int(fixes[-1] - fixes[0] + 1), 3)
        matchings.append(describe_route(served, request, drives) | {"confidence": confidence})
    return {"matchings": matchings} if request.skip_waypoints else {"matchings": matchings, "tracepoints": tracepoints}


def _rows_to_match(request: OsrmRequest, x: Floats, y: Floats) -> Ints:
    """Tidying drops a fix that has hardly moved from the last one kept."""
    rows = np.flatnonzero(np.isfinite(x) & np.isfinite(y)).tolist()
    if not request.tidy or len(rows) < 2:
        return np.array(rows, dtype=np.int64)
    kept = rows[:1]
    for row in rows[1:-1]:
        if row in (request.waypoints or ()) or np.hypot(x[row] - x[kept[-1]], y[row] - y[kept[-1]]) >= _TIDY_M:
            kept.append(row)
    return np.array([*kept, rows[-1]])


def _tracks(request: OsrmRequest, x: Floats, y: Floats, rows: Ints, *, max_gap_s: float) -> Tracks:
    x, y = x[rows], y[rows]
    step_s = np.minimum(1 + np.hypot(np.diff(x), np.diff(y)) / _ASSUMED_MPS, max_gap_s)
    splits = np.zeros(0, np.int64)
    if request.timestamps is not None:
        if (np.diff(request.timestamps) < 0).any():
            raise Refusal("InvalidValue", "timestamps must not fall.")
        gaps_before = np.append(0, np.diff(request.timestamps) > max_gap_s).cumsum()
        is_gap = np.diff(gaps_before[rows]) > 0
        step_s = np.where(is_gap, step_s, np.minimum(np.diff(np.array(request.timestamps)[rows]), max_gap_s))
        if request.gaps == "split":
            splits = np.flatnonzero(is_gap) + 1
    first = np.concatenate([[0], splits, [len(rows)]])
    return Tracks(first, np.append(0, step_s.cumsum()), x, y, bearings(request)[0][rows])


def _tracepoints(
    served: Served, request: OsrmRequest, matches: Matches, tracks: Tracks, fixes: Ints, *, gps_error_m: float
) -> list[dict[str, Any]]:
    streets, network = served.loaded.streets, served.model.network
    link, offset_m = matches.parts.link[matches.fix_leg[fixes]], matches.fix_offset_m[fixes]
    x, y = tracks.x[fixes], tracks.y[fixes]
    poses = streets.network.poses(link, offset_m)
    points = describe_waypoints(served, request, link, offset_m, np.hypot(poses.x - x, poses.y - y))
    near = roads_near(network, streets.connected, x, y, within_m=_ERRORS_OFF * gps_error_m, kinds=ANY_KIND).link
    is_own = (near == link[:, None]) | (near == streets.network.reverse[link][:, None])
    others = ((near >= 0) & network.is_road[near] & ~is_own).sum(axis=1).tolist()
    return [point | {"alternatives_count": count} for point, count in zip(points, others, strict=True)]


def _drives(served: Served, matches: Matches, part: int, stops: Ints, moment: Moment) -> list[Drive]:
    """The model's time for the whole part, shared out among the stretches between those fixes."""
    route = matches.parts[part : part + 1]
    poses = route.end_poses(served.model.network)[1]
    ends = Stops(poses.x, poses.y, SnappedPoints.on_links(np.zeros(2, int), np.zeros(2)), np.ones(2, bool))
    trips = Trips(served.warm.navigator, ends.rows(slice(1)), ends.rows(slice(1, 2)), moment)
    whole = np.array(served.warm.figures(trips.queries(ONE_PAIR), route))

    pieces = [_between(matches, start, end) for start, end in pairwise(stops.tolist())]
    joined = Routes.join(pieces)
    plain_s = joined.total(served.warm.method.leg_seconds(joined, np.full(len(joined), moment.slot)))
    shares = plain_s / plain_s.sum() if plain_s.sum() else plain_s
    return [
        Drive(piece, Figures(*(share * whole).tolist()), moment.slot, served.loaded.streets)
        for piece, share in zip(pieces, shares.tolist(), strict=True)
    ]


def _between(matches: Matches, start: int, end: int) -> Routes:
    legs = slice(matches.fix_leg[start], matches.fix_leg[end] + 1)
    from_m, to_m = matches.parts.from_m[legs].copy(), matches.parts.to_m[legs].copy()
    from_m[0] = matches.fix_offset_m[start]
    to_m[-1] = matches.fix_offset_m[end]
    return Routes(np.array([0, len(from_m)]), matches.parts.link[legs], from_m, np.maximum(to_m, from_m))
