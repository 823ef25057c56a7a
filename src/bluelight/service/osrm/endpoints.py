"""The URLs of OSRM's services."""

from collections.abc import Awaitable, Callable
from typing import Any

from fastapi import APIRouter, Request, Response

from bluelight.service.lanes import Lane, Lanes
from bluelight.service.osrm.match import match
from bluelight.service.osrm.nearest import nearest
from bluelight.service.osrm.route import route
from bluelight.service.osrm.table import cell_count, table
from bluelight.service.osrm.urls import OPTIONS, OsrmRequest, parse_request
from bluelight.service.replies import Refusal, json_reply
from bluelight.service.served import Served

SERVICES: dict[str, Callable[[Served, OsrmRequest], dict[str, Any]]] = {
    "route": route,
    "table": table,
    "nearest": nearest,
    "match": match,
}
_SUMMARIES = {
    "route": "The route through some places, with its time and interval",
    "table": "The times between many places",
    "nearest": "The roads nearest to a place",
    "match": "The roads that a GPS trace drove",
}
_DISPATCH_CELLS = 10_000
_PATH_PARAMETERS = {
    "profile": "A vehicle type, or `driving` for the commonest.",
    "coordinates": "`lon,lat;lon,lat`, or `polyline(...)` or `polyline6(...)`.",
}


def osrm_router(lanes: Lanes) -> APIRouter:
    router = APIRouter(tags=["OSRM's API"])
    for service in SERVICES:
        path = f"/{service}/v1/{{profile}}/{{coordinates:path}}"
        router.add_api_route(
            path,
            _endpoint(service, lanes),
            name=service,
            summary=_SUMMARIES[service],
            openapi_extra=_documented(service),
        )
    return router


def unknown_url(path: str) -> Refusal:
    """As OSRM refuses a URL that none of its services takes."""
    service, version, *rest = [*path.strip("/").split("/"), ""]
    if service in SERVICES and version != "v1" and len(rest) > 2:
        return Refusal("InvalidVersion", f"{service} has only the version v1.")
    if service in SERVICES:
        return Refusal("InvalidUrl", f"The URL is malformed. Write /{service}/v1/driving/lon,lat;lon,lat.")
    if version.startswith("v") and len(rest) > 2:
        return Refusal("InvalidService", f"There is no such service. There are {', '.join(SERVICES)}.")
    return Refusal("InvalidUrl", "There is nothing at this URL. /docs lists what there is.", status=404)


def _endpoint(service: str, lanes: Lanes) -> Callable[[Request], Awaitable[Response]]:
    def answer(served: Served, asked: OsrmRequest) -> Response:
        return json_reply({"code": "Ok", **SERVICES[service](served, asked), "data_version": served.loaded.version})

    # It takes the request whole, since OSRM's lists and error codes are not FastAPI's.
    async def endpoint(request: Request) -> Response:
        path, served = request.path_params, request.state.served
        if not path["coordinates"]:
            raise unknown_url(service)
        asked = parse_request(
            service, path["profile"], path["coordinates"], request.scope["query_string"].decode("latin-1")
        )
        lane = _lane(service, asked, lanes)
        return answer(served, asked) if lane is None else await lane.run(answer, served, asked)

    return endpoint


def _lane(service: str, request: OsrmRequest, lanes: Lanes) -> Lane | None:
    """None for what takes less time than handing it to a thread would."""
    if service == "route" and len(request) == 2 and not request.alternatives:
        return None
    is_large = service == "table" and cell_count(request) > _DISPATCH_CELLS
    return lanes.planning if is_large else lanes.dispatch


def _documented(service: str) -> dict[str, Any]:
    text = {"type": "string"}
    in_path = [
        {"name": name, "in": "path", "required": True, "description": description, "schema": text}
        for name, description in _PATH_PARAMETERS.items()
    ]
    return {"parameters": in_path + [{"name": name, "in": "query", "schema": text} for name in OPTIONS[service]]}
