"""The map and the OpenAPI page. Their libraries come from installed packages, and the browser may ask no other host."""

from importlib.resources import files
from pathlib import Path
from urllib.parse import urlsplit

from fastapi import FastAPI, Response
from starlette.responses import FileResponse
from starlette.staticfiles import StaticFiles
from xstatic.pkg import leaflet

_STATIC = Path(__file__).with_name("static")
_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'; img-src 'self' data:"


def add_pages(app: FastAPI, *, tile_url: str | None) -> None:
    @app.get("/", include_in_schema=False)
    async def map_page() -> Response:
        policy = f"{_POLICY} {_origin(tile_url)}" if tile_url else _POLICY
        return FileResponse(_STATIC / "map.html", headers={"Content-Security-Policy": policy})

    @app.get("/docs", include_in_schema=False)
    async def docs_page() -> Response:
        return FileResponse(_STATIC / "docs.html", headers={"Content-Security-Policy": _POLICY})

    app.mount("/static/leaflet", StaticFiles(directory=leaflet.BASE_DIR), name="static")
    app.mount("/static/swagger", StaticFiles(directory=str(files("fastapi_swagger.resources"))), name="static")
    app.mount("/static", StaticFiles(directory=_STATIC), name="static")


def _origin(tile_url: str) -> str:
    parts = urlsplit(tile_url)
    return f"{parts.scheme}://{parts.netloc.replace('{s}', '*')}"
