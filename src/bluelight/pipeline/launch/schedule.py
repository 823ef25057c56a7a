"""Serve the monthly deployment."""

import logging
import os
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import Any

from bluelight.errors import InputError
from bluelight.files.times import require_zone
from bluelight.pipeline.launch.flows import load_flow, require_prefect_api
from bluelight.pipeline.launch.servers import LOOPBACK, serve
from bluelight.pipeline.workspace.catalogue import safe_name
from bluelight.pipeline.workspace.folder import Workspace

log = logging.getLogger(__name__)
DEPLOYMENT = "monthly"


def serve_schedule(folder: str | Path) -> None:
    """Serve the monthly deployment until interrupted, on PREFECT_API_URL or else on a server of the workspace's own."""
    workspace = Workspace.open(folder)
    params = workspace.params()
    zone = require_zone(params.schedule.timezone or params.timezone)
    inbox = workspace.root / params.schedule.inbox
    inbox.mkdir(parents=True, exist_ok=True)
    deployment = f"{DEPLOYMENT}-{safe_name(workspace.root.name)}"

    # Prefect reads these variables when it is first imported.
    workspace.use_for_prefect()
    needs_own_server = "PREFECT_API_URL" not in os.environ
    api = os.environ.setdefault("PREFECT_API_URL", f"http://{LOOPBACK}:{params.schedule.port}/api")
    os.environ.setdefault("MALLOC_ARENA_MAX", "1")  # for the runs' processes; see `map_large_arrays_apart`
    schedule = _cron_schedule(params.schedule.cron, zone)

    with ExitStack() as servers:
        if needs_own_server:
            log.info("Starting Prefect's server")
            servers.enter_context(_prefect_server(workspace, params.schedule.port))
        require_prefect_api()
        log.info(
            f"Retraining at cron {params.schedule.cron} ({zone}), from files in {inbox}\n"
            f"Prefect's UI: {api.removesuffix('/api')}\n"
            f"To run now: PREFECT_API_URL={api} prefect deployment run retrain/{deployment}"
        )
        _serve_deployment(workspace, deployment, schedule)


def _cron_schedule(cron: str, zone: str) -> Any:
    from prefect.client.schemas.schedules import CronSchedule

    try:
        return CronSchedule(cron=cron, timezone=zone)
    except ValueError:
        raise InputError(
            f'params.yaml: schedule.cron {cron!r} is not a cron line. "0 3 2 * *" is 03:00 on the 2nd.'
        ) from None


def _prefect_server(workspace: Workspace, port: int) -> AbstractContextManager[Any]:
    log_file = workspace.private("prefect-server.log")
    return serve("prefect", ["server", "start"], port=port, health="/api/health", log_file=log_file)


def _serve_deployment(workspace: Workspace, name: str, schedule: Any) -> None:
    from prefect.types.entrypoint import EntrypointType

    load_flow(workspace).serve(
        name=name,
        schedules=[schedule],
        parameters={"workspace": str(workspace.root)},
        limit=1,
        pause_on_shutdown=False,  # a run that falls due while this is down starts when it is back
        print_starting_message=False,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
