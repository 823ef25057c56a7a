"""The URLs of what OSRM does not do."""

import json
from typing import Annotated

import pandas as pd
import shapely
from fastapi import APIRouter, Depends, Path, Request, Response
from fastapi.security import HTTPBearer
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.service import dispatch, limits, planning
from bluelight.service.bodies import ClosureBody, CoverageBody, IsochroneBody, RankBody
from bluelight.service.closures import Closures, as_closure
from bluelight.service.keeper import Keeper
from bluelight.service.lanes import Lanes
from bluelight.service.monitoring import Metrics, health
from bluelight.service.replies import Refusal, json_reply
from bluelight.service.served import Served

ClosureName = Annotated[str, Path(pattern=r"^[\w.-]{1,64}$")]
_TOKEN = [Depends(HTTPBearer(auto_error=False))]  # so that the OpenAPI page asks for it; the guard checks it


def dispatch_router(lanes: Lanes, population: pd.DataFrame | None, simulation: SimulationSettings) -> APIRouter:
    router = APIRouter(tags=["Dispatch and planning"])

    @router.post("/rank")
    async def rank(request: Request, body: RankBody) -> Response:
        """Vehicles by ETA from dispatch to an incident, each with its interval and its chance of arriving in time."""
        return await lanes.dispatch.run(dispatch.rank, request.state.served, body)

    @router.post("/isochrone")
    async def isochrone(request: Request, body: IsochroneBody) -> Response:
        """The areas that a vehicle at rest reaches within some times of dispatch, as GeoJSON."""
        return await lanes.planning.run(planning.isochrone, request.state.served, body)

    @router.post("/coverage")
    async def coverage(request: Request, body: CoverageBody) -> Response:
        """The share of demand that the vehicles on shift reach in time from the call, if all of them are free.

        `response_s`, `eta_s` (from dispatch) and `nearest` go by demand point, and are null beyond the longest time.
        """
        return await lanes.planning.run(planning.coverage, request.state.served, body, population, simulation)

    return router


def closures_router(lanes: Lanes, keeper: Keeper) -> APIRouter:
    router = APIRouter(tags=["Closures"])

    @router.get("/closures")
    async def closures(request: Request) -> Response:
        """The closures in force, as GeoJSON."""
        return _listed(request.state.served)

    @router.put("/closures/{name}", dependencies=_TOKEN)
    async def close(name: ClosureName, body: ClosureBody) -> Response:
        """Close the roads that a shape touches. It is in force once this answers."""

        def add(closures: Closures) -> None:
            if len(closures.keys() | {name}) > limits.CLOSURES:
                raise Refusal("TooBig", f"Up to {limits.CLOSURES} closures may be in force.")
            closures[name] = _checked(keeper.served, body)

        return await lanes.closing.run(lambda: _listed(keeper.change_closures(add)))

    @router.delete("/closures/{name}", dependencies=_TOKEN)
    async def lift(name: ClosureName) -> Response:
        """Lift a closure."""

        def remove(closures: Closures) -> None:
            if closures.pop(name, None) is None:
                raise Refusal("InvalidValue", f"There is no closure named {name}.", status=404)

        return await lanes.closing.run(lambda: _listed(keeper.change_closures(remove)))

    return router


def monitoring_router(keeper: Keeper, metrics: Metrics) -> APIRouter:
    router = APIRouter(tags=["Monitoring"])

    @router.api_route("/health", name="health", methods=["HEAD"], include_in_schema=False)
    @router.get("/health", name="health")
    async def get_health() -> Response:
        """The model's version and age. It needs no token."""
        return json_reply(health(keeper))

    @router.get("/metrics", name="metrics")
    async def get_metrics() -> Response:
        """Figures for Prometheus."""
        return Response(generate_latest(metrics.registry), media_type=CONTENT_TYPE_LATEST)

    return router


def _checked(served: Served, body: ClosureBody) -> dict[str, object]:
    try:
        shape = shapely.force_2d(shapely.geometry.shape(body.geometry.model_dump()))
        is_on_earth = (abs(shapely.get_coordinates(shape)) <= (360, 90)).all()
        stored = {"geometry": json.loads(shapely.to_geojson(shape)), "note": body.note}
        closure = as_closure({"new": stored}) if is_on_earth else None
    except (ValueError, TypeError, KeyError, IndexError, OverflowError, shapely.errors.ShapelyError):
        raise Refusal("InvalidValue", "The geometry is not valid GeoJSON.") from None
    if closure is None or not closure.touches_a_road(served.model.network):
        raise Refusal("InvalidValue", "The geometry touches no road. Give its points as longitude, then latitude.")
    return stored


def _listed(served: Served) -> Response:
    features = [
        {"type": "Feature", "id": name, "properties": {"note": closure["note"]}, "geometry": closure["geometry"]}
        for name, closure in served.closures.items()
    ]
    return json_reply({"model_version": served.loaded.version, "type": "FeatureCollection", "features": features})
