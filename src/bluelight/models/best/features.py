"""What the boosted trees see: the predicted route and the query, and nothing that happened after dispatch.

A saved model asks for its features by name, so a name must keep its meaning for good.
"""

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.models.best.boosted_trees import Features
from bluelight.models.best.speeds import LOCAL_ROAD, MOTORWAY, THROUGH_ROAD, SpeedFits, Speeds, road_bands, with_ends
from bluelight.models.best.turn_kinds import TURN_DEG
from bluelight.models.methods import legal_links
from bluelight.models.queries import Queries
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.units import HOURS_PER_WEEK

Columns = dict[str, Floats | Ints]
FROM_SPEEDS = (
    "route_s",
    "base_s",
    "ends_s",
    "gps_s_per_base_s",
    "base_s_per_m",
    "route_s_per_straight_m",
    "any_hour_s_per_m",
    "hour_factor",
)
_END_M = 400
_RARE_SHARE = 1e-4  # of journeys; keeps the log of no passes finite
_ROUTES_AT_ONCE = 5000  # tables by leg are large


def route_features(network: RoadNetwork, fits: SpeedFits, queries: Queries, routes: Routes) -> Features:
    """One row per query; NaN without a route."""
    batches = [slice(start, start + _ROUTES_AT_ONCE) for start in range(0, max(len(routes), 1), _ROUTES_AT_ONCE)]
    return Features.join([_features(network, fits, queries[rows], routes[rows]) for rows in batches])


def _features(network: RoadNetwork, fits: SpeedFits, queries: Queries, routes: Routes) -> Features:
    speeds = fits.final
    link = legal_links(network, routes.link)
    turn = routes.turns(network)
    length_m = np.maximum(routes.length_m, 1)
    leg_s = speeds.leg_seconds(network, routes, queries.slot, turn)
    route_s = routes.total(leg_s)
    any_hour_s = np.maximum(routes.total(routes.leg_m * speeds.pace_s_per_m[link]), 0.1)
    east_m = np.where(routes.found, queries.to_x, np.nan) - queries.from_x
    north_m = np.where(routes.found, queries.to_y, np.nan) - queries.from_y
    straight_m = np.maximum(np.hypot(east_m, north_m), 1)
    padded = np.append(link, 0)  # so that a query with no route has something to index
    ends_s = speeds.ends_seconds(padded[routes.first[:-1]], padded[routes.first[1:] - 1], queries.slot)

    def at_minute(fit: Speeds, mid_hour_s: Floats) -> Floats:
        delay_s = routes.total(np.where(turn >= 0, fit.delay_s[turn], 0))
        return fit.at_minute(mid_hour_s, delay_s, queries.slot, queries.minute)

    base_s = with_ends(at_minute(speeds, route_s), ends_s)
    by_gps = fits.by_gps or speeds
    gps_s = at_minute(by_gps, routes.total(by_gps.leg_seconds(network, routes, queries.slot, turn)))
    return Features.of(
        {
            "route_s": route_s,
            "base_s": base_s,
            "ends_s": ends_s,
            "gps_s_per_base_s": gps_s / np.maximum(base_s, 0.1),
            "base_s_per_m": base_s / length_m,
            "straight_m": straight_m,
            "length_m": length_m,
            "detour_ratio": length_m / straight_m,
            "route_s_per_straight_m": route_s / straight_m,
            "any_hour_s_per_m": any_hour_s / length_m,
            "hour_factor": route_s / any_hour_s,
            **_when_and_where(queries),
            **_centre(network, routes, link, leg_s),
            "eastward": east_m / straight_m,
            "northward": north_m / straight_m,
            **_ends(network, queries, routes, east_m / straight_m, north_m / straight_m),
            **_roads(network, routes, link, turn),
            **_familiarity(routes, speeds.passes[link]),
        }
    )


def _when_and_where(queries: Queries) -> Columns:
    vehicle, hour = np.divmod(queries.slot, HOURS_PER_WEEK)
    from_x, from_y, to_x, to_y = (
        np.where(np.isfinite(each), each, np.nan)  # a place off the projection is infinite
        for each in (queries.from_x, queries.from_y, queries.to_x, queries.to_y)
    )
    return {
        "vehicle": vehicle,
        "hour_of_day": hour % 24 + queries.depart_s % 3600 / 3600,
        "weekday": hour // 24,
        "from_x": from_x,
        "from_y": from_y,
        "to_x": to_x,
        "to_y": to_y,
        # Trees cut only along an axis, and districts do not lie along them.
        "from_northeast": from_x + from_y,
        "from_southeast": from_x - from_y,
        "to_northeast": to_x + to_y,
        "to_southeast": to_x - to_y,
    }


def _centre(network: RoadNetwork, routes: Routes, link: Ints, leg_s: Floats) -> Columns:
    """Where the route spends its time."""
    x, y = network.midpoints
    return {"centre_x": _mean(routes, x[link], weight=leg_s), "centre_y": _mean(routes, y[link], weight=leg_s)}


def _ends(network: RoadNetwork, queries: Queries, routes: Routes, eastward: Floats, northward: Floats) -> Columns:
    """How far each end is from its road, and whether that road points the way that the journey goes."""
    if (routes.link >= network.link_count).any():
        network = network.with_contraflow
    link = np.append(routes.link, 0)
    first_leg = routes.first[:-1]
    last_leg = routes.first[1:] - 1

    def describe(end: str, leg: Ints, along_m: Floats, x: Floats, y: Floats) -> Columns:
        offset_m = np.append(along_m, 0)[leg]
        road_x, road_y = network.position(link[leg], offset_m)
        east, north = network.direction(link[leg], offset_m)
        return {
            f"{end}_off_road_m": np.hypot(road_x - x, road_y - y),
            f"{end}_alignment": east * eastward + north * northward,
            f"{end}_road_type": network.road_type[link[leg]],
        }

    origin = describe("from", first_leg, routes.from_m, queries.from_x, queries.from_y)
    return origin | describe("to", last_leg, routes.to_m, queries.to_x, queries.to_y)


def _roads(network: RoadNetwork, routes: Routes, link: Ints, turn: Ints) -> Columns:
    band = road_bands(network.road_type[link])
    is_sharp = (turn >= 0) & (np.abs(network.turns.angle_deg[turn]) > TURN_DEG)
    return {
        "motorway_share": _per_metre(routes, np.where(band == MOTORWAY, routes.leg_m, 0)),
        "through_road_share": _per_metre(routes, np.where(band == THROUGH_ROAD, routes.leg_m, 0)),
        "local_road_share": _per_metre(routes, np.where(band == LOCAL_ROAD, routes.leg_m, 0)),
        "turns_per_m": _per_metre(routes, np.where(is_sharp, 1, 0)),
        "signals_per_m": _per_metre(routes, network.signals[link]),
        "links_per_m": _per_metre(routes, np.ones(len(link))),
    }


def _familiarity(routes: Routes, passes: Floats) -> Columns:
    """How much the route's links were driven in training."""
    padded = np.append(passes, np.nan)  # so that a query with no route has something to index
    log_passes = np.log(passes + _RARE_SHARE)
    reached_m = routes.running_total(routes.leg_m)
    starting_m = np.where(reached_m - routes.leg_m < _END_M, routes.leg_m, 0)
    ending_m = np.where(routes.length_m[routes.route] - reached_m < _END_M, routes.leg_m, 0)
    return {
        "mean_passes": _per_metre(routes, routes.leg_m * passes),
        "never_driven_share": _per_metre(routes, np.where(passes == 0, routes.leg_m, 0)),
        "first_link_passes": padded[routes.first[:-1]],
        "last_link_passes": padded[routes.first[1:] - 1],
        "log_passes": _mean(routes, log_passes, weight=routes.leg_m),
        "starting_log_passes": _mean(routes, log_passes, weight=starting_m),
        "ending_log_passes": _mean(routes, log_passes, weight=ending_m),
    }


def _mean(routes: Routes, by_leg: Floats, *, weight: Floats) -> Floats:
    return routes.total(by_leg * weight) / np.maximum(routes.total(weight), 0.1)


def _per_metre(routes: Routes, by_leg: Floats | Ints) -> Floats:
    return routes.total(by_leg) / np.maximum(routes.length_m, 1)
