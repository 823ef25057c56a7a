"""Start the service."""

import gc
import logging
import os
import re
import socket
import sys
from pathlib import Path

import uvicorn

from bluelight.errors import InputError
from bluelight.pipeline.jobs.inputs import Inputs
from bluelight.pipeline.jobs.sources import Sources
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.service.access import TOKEN_VARIABLE, Access, is_loopback
from bluelight.service.app import make_app
from bluelight.service.closures import ClosureStore
from bluelight.service.following import Alias
from bluelight.service.keeper import Keeper
from bluelight.service.map.endpoints import MapSettings
from bluelight.settings import Settings

log = logging.getLogger(__name__)
_TOKEN = re.compile(r"[!-~]{16,}")
_TILE_URL = re.compile(r"https?://[\w.{}:-]+/\S*", re.ASCII)
_SWITCH_INTERVAL_S = 0.0002  # for how long a thread that is busy with a table may keep a single route waiting
_KEEP_ALIVE_S = 75  # longer than a proxy's usual 60
_SHUTDOWN_S = 10


class ServeSettings(Settings):
    host: str = "127.0.0.1"
    port: int = 5000
    auth: bool | None = None  # whether every request needs the token; by default, only off loopback
    allow_host: tuple[str, ...] = ()
    closures: Path | None = None
    stations: Path | None = None
    demand: Path | None = None
    tile_url: str | None = None
    tile_credit: str = ""


def serve(sources: Sources, settings: ServeSettings) -> None:
    access = _access(settings)
    if settings.tile_url and not (_TILE_URL.fullmatch(settings.tile_url) and "{z}" in settings.tile_url):
        raise InputError("--tile-url is not the address of tiles. Write it as https://tiles.example/{z}/{x}/{y}.png.")
    with _bound(settings.host, settings.port) as listener:
        keeper, map_settings = _load(sources, settings)
        config = uvicorn.Config(
            make_app(keeper, access, map_settings),
            access_log=False,  # a URL holds coordinates
            log_level="error",
            server_header=False,
            proxy_headers=False,
            ws="none",
            lifespan="off",
            timeout_keep_alive=_KEEP_ALIVE_S,
            timeout_graceful_shutdown=_SHUTDOWN_S,
        )
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        gc.collect()
        gc.freeze()  # or every full collection would pause to look through all that has been imported
        keeper.watch()
        host, port = listener.getsockname()[:2]
        log.info(f"The map is at http://{f'[{host}]' if ':' in host else host}:{port}/ and the API at /docs.")
        try:
            uvicorn.Server(config).run(sockets=[listener])
        except KeyboardInterrupt:
            pass
        finally:
            keeper.stop()


def _access(settings: ServeSettings) -> Access:
    token = os.environ.get(TOKEN_VARIABLE) or None
    if token is not None and not _TOKEN.fullmatch(token):
        raise InputError(f"{TOKEN_VARIABLE} needs 16 or more letters, digits or signs, with no spaces.")
    on_loopback = is_loopback(settings.host)
    needs_token = not on_loopback if settings.auth is None else settings.auth
    if needs_token and token is None:
        raise InputError(
            f"this service needs a token. Put a secret in {TOKEN_VARIABLE}, or give --no-auth to let anyone ask it."
        )
    names = tuple(name.lower() for name in settings.allow_host)
    return Access(token, needs_token, hosts=names if on_loopback or names else None)


def _bound(host: str, port: int) -> socket.socket:
    """It does not listen yet, so nobody is answered before the model is warm, but a port in use shows at once."""
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    if os.name == "posix":
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((host, port))
    except OSError as error:
        listener.close()
        raise InputError(f"cannot serve on {host}, port {port}: {error.strerror}. Change --host or --port.") from None
    return listener


def _load(sources: Sources, settings: ServeSettings) -> tuple[Keeper, MapSettings]:
    inputs = Inputs(sources)
    model = inputs.open_model()
    map_settings = MapSettings(
        stations=inputs.optional_places(settings.stations, "stations"),
        population=inputs.optional_places(settings.demand, "population"),
        tile_url=settings.tile_url,
        tile_credit=settings.tile_credit,
        simulation=inputs.params.simulation,
    )
    workspace = Workspace(sources.workspace)
    closures_file = settings.closures
    if closures_file is None and sources.in_workspace and not sources.network:
        closures_file = workspace.state / "closures.json"
    is_alias = not (sources.network or sources.model.isdigit() or (Path(sources.model) / "manifest.json").is_file())
    alias = Alias(Workspace.open(sources.workspace), sources.model) if is_alias else None
    log.info(f"Warming up {'version ' if inputs.model_name.isdigit() else ''}{inputs.model_name}.")
    return Keeper(model, inputs.model_name, store=ClosureStore(closures_file), alias=alias), map_settings
