"""What the map asks for. These URLs are its own, and no part of the API."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Annotated, Any

import numpy as np
import pandas as pd
from fastapi import APIRouter, Path, Query, Request, Response

from bluelight.arrays import Floats, totals
from bluelight.models.model import Model
from bluelight.models.pairs import Trips
from bluelight.models.sums import SpeedSums
from bluelight.models.warm import ONE_PAIR
from bluelight.planning.on_shift import has_vehicles, type_number
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.planning.simulation.shifts import STATION_DEFAULTS
from bluelight.service import planning
from bluelight.service.bodies import CoverageBody, TripBody
from bluelight.service.courses import draw_route
from bluelight.service.dispatch import stop_at
from bluelight.service.lanes import Lanes
from bluelight.service.replies import Refusal, json_reply
from bluelight.service.served import Served
from bluelight.units import HOURS_PER_WEEK, MPS_PER_KMH, MPS_PER_MPH

_IN_MILES = ("GB", "US", "IM", "JE", "GG")
_STAND_IN_POINTS = 4000
_MAX_ZOOM = 22
_BYTE = 255
Tile = Annotated[int, Path(ge=-(2**24), le=2**24)]


@dataclass(frozen=True, eq=False)
class MapSettings:
    stations: pd.DataFrame | None = None
    population: pd.DataFrame | None = None
    tile_url: str | None = None
    tile_credit: str = ""
    simulation: SimulationSettings = field(default_factory=SimulationSettings)


def map_router(lanes: Lanes, settings: MapSettings) -> APIRouter:
    router = APIRouter(prefix="/map", include_in_schema=False)

    @router.get("/about")
    async def map_about(request: Request) -> Response:
        return await lanes.drawing.run(_about, request.state.served, settings)

    @router.get("/tiles/{zoom}/{column}/{row}")
    async def map_tile(
        request: Request, zoom: Annotated[int, Path(ge=0, le=_MAX_ZOOM)], column: Tile, row: Tile
    ) -> Response:
        return await lanes.drawing.run(lambda: json_reply(request.state.served.loaded.tiles.tile(zoom, column, row)))

    @router.get("/speeds")
    async def map_speeds(
        request: Request, hour: Annotated[int, Query(ge=0, lt=HOURS_PER_WEEK)], vehicle_type: str | None = None
    ) -> Response:
        return await lanes.drawing.run(_speeds, request.state.served, hour, vehicle_type)

    @router.post("/trip")
    async def map_trip(request: Request, body: TripBody) -> Response:
        return await lanes.drawing.run(compare_trips, request.state.served, body)

    @router.post("/coverage")
    async def map_coverage(request: Request, body: CoverageBody) -> Response:
        return await lanes.planning.run(_coverage, request.state.served, body, settings)

    return router


def compare_trips(served: Served, body: TripBody) -> Response:
    """The model's trip, and then Metric II's."""
    ends = stop_at(served, body.origin, "start", leaving=True), stop_at(served, body.destination, "end", leaving=False)
    moment = served.moment(body.depart, body.vehicle_type)
    query = Trips(served.warm.navigator, *ends, moment).queries(ONE_PAIR)
    own_route = Trips(served.warm.navigator, *ends, moment).routes(ONE_PAIR)
    if not own_route.found[0]:
        raise Refusal("NoRoute", "No open road joins the two places.")
    published_route = served.model.navigator("metric-2", closure=served.warm.closure).routes(query)
    trips = []
    for method, route in ((served.warm.method, own_route), (served.model.method("metric-2"), published_route)):
        if route.found[0]:
            estimate = method.estimate(query, route)
            figures = {
                "eta_s": estimate.eta_s[0],
                "p10_s": estimate.quantile_s(0.1)[0],
                "p90_s": estimate.quantile_s(0.9)[0],
                "distance_m": route.length_m[0],
            }
            trips.append(figures | {"geometry": draw_route(served.loaded.streets, route).line_string()})
    return json_reply(trips)


def _coverage(served: Served, body: CoverageBody, settings: MapSettings) -> Response:
    return planning.coverage(served, body, _demand(served.model, settings), settings.simulation)


def _about(served: Served, settings: MapSettings) -> Response:
    model = served.model
    lat, lon = model.network.continuous_degrees
    demand = _demand(model, settings)
    stations = _staffed_stations(settings)
    return json_reply(
        {
            "version": served.loaded.version,
            "is_learned": model.learned is not None,
            "has_gps": model.sums is not None,
            "vehicle_types": model.vehicles,
            "timezone": model.timezone,
            "monday": _ordinary_monday(model).isoformat(),
            "speed_unit": _speed_unit(served)[0],
            "bounds": np.quantile(np.column_stack([lat, lon]), [0.002, 0.998], axis=0).tolist(),
            "stations": stations,
            "empty_stations": 0 if settings.stations is None else len(settings.stations) - len(stations),
            "demand": {name: demand[name].tolist() for name in ("lat", "lon", "weight")},
            "call_handling_s": settings.simulation.call_handling_s,
            "ambulance_type": _ambulance_type(model, settings),
            "demand_is_given": settings.population is not None,
            "tile_url": settings.tile_url,
            "tile_credit": settings.tile_credit,
        }
    )


def _staffed_stations(settings: MapSettings) -> list[dict[Any, Any]]:
    """Each as a request for coverage takes it."""
    if settings.stations is None:
        return []
    staffed = settings.stations[has_vehicles(settings.stations)]
    return staffed.filter(["id", "lat", "lon", *STATION_DEFAULTS, "vehicle_type"]).to_dict("records")


def _ambulance_type(model: Model, settings: MapSettings) -> str | None:
    """In the model's own spelling."""
    return model.vehicles[type_number(model, settings.simulation.ambulance_type)] if model.vehicles else None


def _demand(model: Model, settings: MapSettings) -> pd.DataFrame:
    """With no population, a sample of junctions stands in for it."""
    if settings.population is not None:
        return settings.population
    network = model.network
    links = np.flatnonzero(network.mainland.outbound)
    links = np.random.default_rng(0).choice(links, min(_STAND_IN_POINTS, len(links)), replace=False)
    lat, lon = (values[network.first_point[links]] for values in network.continuous_degrees)
    return pd.DataFrame({"lat": lat, "lon": lon, "weight": 1.0}).drop_duplicates(ignore_index=True)


def _ordinary_monday(model: Model) -> date:
    """The start of the first week from now on that has no public holiday."""
    monday = date.today() - timedelta(days=date.today().weekday())
    while any((monday + timedelta(days=day)).isoformat() in model.holidays for day in range(7)):
        monday += timedelta(days=7)
    return monday


def _speed_unit(served: Served) -> tuple[str, float]:
    return ("mph", MPS_PER_MPH) if served.loaded.streets.country in _IN_MILES else ("km/h", MPS_PER_KMH)


def _speeds(served: Served, hour: int, vehicle_type: str | None) -> Response:
    """A byte for each link's speed; then for its passes in that hour; then for all its passes. Both ways count."""
    network, sums = served.model.network, served.model.sums
    slot = served.warm.slot_of_vehicle(hour, vehicle_type)
    other_way = np.where(network.reverse < 0, np.arange(network.link_count), network.reverse)
    seconds = served.warm.method.link_seconds(slot).link
    speed = 2 * network.length_m / (seconds + seconds[other_way]) / _speed_unit(served)[1]

    def passes(part: SpeedSums | None) -> Floats:
        if part is None:
            return np.zeros(network.link_count)
        one_way = totals(part.link, part.count, network.link_count)
        return one_way + np.where(network.reverse < 0, 0, one_way[other_way])

    content = np.concatenate([speed, passes(sums and sums.of_slot(slot)), passes(sums)])
    return Response(content.round().clip(0, _BYTE).astype(np.uint8).tobytes(), media_type="application/octet-stream")
