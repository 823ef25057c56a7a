"""Put the service together."""

from importlib.metadata import version
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from bluelight.service.access import Access
from bluelight.service.endpoints import closures_router, dispatch_router, monitoring_router
from bluelight.service.guard import Guard
from bluelight.service.keeper import Keeper
from bluelight.service.lanes import Lanes
from bluelight.service.map.endpoints import MapSettings, map_router
from bluelight.service.monitoring import Metrics
from bluelight.service.osrm.endpoints import openapi_paths, unknown_url
from bluelight.service.pages import add_pages
from bluelight.service.replies import Refusal

_NOT_FOUND = 404


def make_app(keeper: Keeper, access: Access, settings: MapSettings) -> Guard:
    app = FastAPI(
        title="Bluelight",
        summary="Learned routes and arrival times. Units are seconds and metres.",
        version=version("bluelight-mobility"),
        docs_url=None,  # FastAPI's own page loads its scripts from the internet
        redoc_url=None,
        redirect_slashes=False,
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
        exception_handlers={RequestValidationError: _refuse_body, HTTPException: _refuse_url},
    )
    app.add_exception_handler(Exception, _leave_to_guard)
    lanes, metrics = Lanes(), Metrics(keeper)
    app.include_router(dispatch_router(lanes, settings.population, settings.simulation))
    app.include_router(closures_router(lanes, keeper))
    app.include_router(monitoring_router(keeper, metrics))
    app.include_router(map_router(lanes, settings))
    add_pages(app, tile_url=settings.tile_url)
    schema = app.openapi()
    schema["paths"] = openapi_paths() | schema["paths"]
    return Guard(app, keeper=keeper, access=access, metrics=metrics, lanes=lanes)


async def _leave_to_guard(request: Request, error: Exception) -> Response:
    raise error


async def _refuse_body(request: Request, error: Any) -> Response:
    first = error.errors()[0]
    place = ".".join(str(part)[:40] for part in first["loc"])
    return Refusal("TooBig" if first["type"] == "too_long" else "InvalidValue", f"{place}: {first['msg']}.").reply()


async def _refuse_url(request: Request, error: Any) -> Response:
    if error.status_code == _NOT_FOUND:
        return unknown_url(request.scope["path"]).reply()
    return Refusal("InvalidQuery", f"{error.detail}.", status=error.status_code, headers=error.headers).reply()
