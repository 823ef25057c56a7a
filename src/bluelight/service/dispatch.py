"""Which vehicle to send."""

from typing import Any

import numpy as np
from starlette.responses import Response

from bluelight.models.pairs import Stops, Trips
from bluelight.network.road_kinds import KINDS_OF_WORD, UNSTATED
from bluelight.routing.graph import Pairs
from bluelight.service.bodies import Place, RankBody
from bluelight.service.courses import draw_route
from bluelight.service.replies import Refusal, json_reply
from bluelight.service.served import Served


def rank(served: Served, body: RankBody) -> Response:
    moment = served.moment(body.depart, body.vehicle_type)
    positions = [(vehicle.lat, vehicle.lon) for vehicle in body.vehicles]
    heading_deg = np.array([vehicle.heading_deg for vehicle in body.vehicles], dtype=float)
    origins = served.warm.stops(positions, leaving=True, heading_deg=heading_deg)
    trips = Trips(served.warm.navigator, origins, stop_at(served, body.incident, "incident", leaving=False), moment)

    pairs = Pairs(np.arange(len(positions)), np.zeros(len(positions), np.int64), by_destination=True)
    queries, routes = trips.queries(pairs), trips.routes(pairs)
    for row, vehicle in enumerate(body.vehicles):  # every type of vehicle takes the same routes
        if vehicle.vehicle_type is not None:
            queries.slot[row] = served.warm.slot_of_vehicle(moment.slot, vehicle.vehicle_type)
    estimate = served.warm.method.estimate(queries, routes)
    columns: dict[str, Any] = {
        "id": [vehicle.id for vehicle in body.vehicles],
        "eta_s": estimate.eta_s.round(1).tolist(),
        "p10_s": estimate.quantile_s(0.1).round(1).tolist(),
        "p90_s": estimate.quantile_s(0.9).round(1).tolist(),
        "chance": estimate.chance_within(body.within_s).round(3).tolist(),
        "distance_m": routes.length_m.round(1).tolist(),
        "status": trips.navigator.explain(
            queries, origins.snapped, trips.destinations.snapped[pairs.destination], routes
        ),
    }
    if body.geometry:
        columns["geometry"] = [
            draw_route(served.loaded.streets, routes[row : row + 1]).line_string() if routes.found[row] else None
            for row in range(len(routes))
        ]
    order = np.argsort(estimate.eta_s, kind="stable").tolist()
    vehicles = [
        {"rank": place if routes.found[row] else None} | {name: values[row] for name, values in columns.items()}
        for place, row in enumerate(order, start=1)
    ]
    off_road_m = round(float(trips.destinations.snapped.distance_m[0, 0]), 1)
    return json_reply({"model_version": served.loaded.version, "incident_off_road_m": off_road_m, "vehicles": vehicles})


def stop_at(served: Served, place: Place, noun: str, *, leaving: bool) -> Stops:
    if place.road_kind and not served.model.network.knows_road_kinds:
        raise Refusal("InvalidValue", "road_kind needs a newer model. Run `bluelight train`.")
    kinds = np.array([KINDS_OF_WORD[place.road_kind] if place.road_kind else UNSTATED])
    stop = served.warm.stops([(place.lat, place.lon)], leaving=leaving, kinds=kinds)
    if not stop.snapped.found[0]:
        within_m = served.warm.navigator.max_snap_m
        raise Refusal("NoSegment", f"The {noun} has no open {place.road_kind or 'road'} within {within_m:,.0f} m.")
    return stop
