"""The URLs of OSRM's services."""

from collections.abc import Callable
from typing import Any

from starlette.responses import Response
from starlette.types import Scope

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


async def answer_osrm(scope: Scope, served: Served, lanes: Lanes) -> Response:
    """These URLs do not pass through FastAPI's router, which alone takes as long as OSRM does for a route."""
    parts: list[str] = scope["path"][1:].split("/", 3)
    service, version, profile, coordinates = parts + [""] * (4 - len(parts))
    if version != "v1" or not profile or not coordinates:
        raise unknown_url(scope["path"])
    if scope["method"] not in ("GET", "HEAD"):
        raise Refusal("InvalidQuery", f"{service} takes GET.", status=405, headers={"Allow": "GET"})
    request = parse_request(service, profile, coordinates, scope["query_string"].decode("latin-1"))
    if request.vehicle_type and not served.model.vehicles:  # or a walk would be timed as a drive
        raise Refusal("InvalidValue", "This model has one type of vehicle. Give the profile driving.")
    lane = _lane(service, request, lanes)
    return _answer(service, served, request) if lane is None else await lane.run(_answer, service, served, request)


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


def _answer(service: str, served: Served, request: OsrmRequest) -> Response:
    return json_reply({"code": "Ok", **SERVICES[service](served, request), "data_version": served.loaded.version})


def _lane(service: str, request: OsrmRequest, lanes: Lanes) -> Lane | None:
    """None for what takes less time than handing it to a thread would."""
    if service == "route" and len(request) == 2 and not request.alternatives:
        return None
    is_large = service == "table" and cell_count(request) > _DISPATCH_CELLS
    return lanes.planning if is_large else lanes.dispatch


def openapi_paths() -> dict[str, Any]:
    return {f"/{service}/v1/{{profile}}/{{coordinates}}": {"get": _documented(service)} for service in SERVICES}


def _documented(service: str) -> dict[str, Any]:
    text = {"type": "string"}
    in_path = [
        {"name": name, "in": "path", "required": True, "description": description, "schema": text}
        for name, description in _PATH_PARAMETERS.items()
    ]
    return {
        "tags": ["OSRM's API"],
        "operationId": service,
        "summary": _SUMMARIES[service],
        "parameters": in_path + [{"name": name, "in": "query", "schema": text} for name in OPTIONS[service]],
        "responses": {"200": {"description": "As OSRM's"}, "400": {"description": "A `code` and a `message`"}},
    }
