"""Serve the monthly deployment."""

import logging
import os
from contextlib import ExitStack
from pathlib import Path

from bluelight.errors import InputError
from bluelight.files.times import require_zone
from bluelight.pipeline.launch.flows import load_flow
from bluelight.pipeline.launch.servers import LOOPBACK, serve
from bluelight.pipeline.workspace.catalogue import safe_name
from bluelight.pipeline.workspace.folder import Workspace

log = logging.getLogger(__name__)
DEPLOYMENT = "monthly"


def serve_schedule(folder: str | Path) -> None:
    """Serve the monthly deployment until interrupted, on PREFECT_API_URL or else on a server of the workspace's own."""
    workspace = Workspace.open(folder)
    params = workspace.params()
    settings, zone = params.schedule, require_zone(params.schedule.timezone or params.timezone)
    (workspace.root / settings.inbox).mkdir(parents=True, exist_ok=True)
    workspace.use_for_prefect()
    own_server = "PREFECT_API_URL" not in os.environ
    api = os.environ.setdefault("PREFECT_API_URL", f"http://{LOOPBACK}:{settings.port}/api")
    from prefect.client.schemas.schedules import CronSchedule
    from prefect.types.entrypoint import EntrypointType

    try:
        cron = CronSchedule(cron=settings.cron, timezone=zone)
    except ValueError:
        raise InputError(
            f'params.yaml: schedule.cron {settings.cron!r} is not a cron line. "0 3 2 * *" is 03:00 on the 2nd.'
        ) from None
    with ExitStack() as stack:
        if own_server:
            log.info("Starting Prefect's server")
            output = workspace.private("prefect-server.log")
            stack.enter_context(
                serve("prefect", ["server", "start"], port=settings.port, health="/api/health", log_file=output)
            )
        log.info(
            f"Retraining at cron {settings.cron} ({zone}), from files in {workspace.root / settings.inbox}\n"
            f"Prefect's UI: {api.removesuffix('/api')}\n"
            f"To run now: PREFECT_API_URL={api} prefect deployment run "
            f"retrain/{DEPLOYMENT}-{safe_name(workspace.root.name)}"
        )
        load_flow(workspace).serve(
            name=f"{DEPLOYMENT}-{safe_name(workspace.root.name)}",
            schedules=[cron],
            parameters={"workspace": str(workspace.root)},
            limit=1,
            pause_on_shutdown=False,  # a run that falls due while this is down starts when it is back
            print_starting_message=False,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
