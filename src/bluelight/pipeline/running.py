"""Start the retraining flow: once, or on a schedule."""

import logging
import os
import time
from collections.abc import Mapping
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bluelight.errors import InputError
from bluelight.files.times import require_zone
from bluelight.pipeline.catalogue import safe_name
from bluelight.pipeline.gate import Outcome
from bluelight.pipeline.processes import LOOPBACK, serve
from bluelight.pipeline.workspace import Workspace

if TYPE_CHECKING:
    from bluelight.pipeline.jobs.base import Job, Result

log = logging.getLogger(__name__)
DEPLOYMENT = "monthly"
_HISTORY_WAIT_S = 20


def _flow(workspace: Workspace, module: str = "retrain", name: str = "retrain") -> Any:
    workspace.use_for_prefect()
    return getattr(import_module(f"bluelight.flows.{module}"), name)


def _run_flow(workspace: Workspace, module: str, name: str, *arguments: Any) -> Any:
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")  # our own messages say it all
    log.info("Starting the flow")
    state = _flow(workspace, module, name)(*arguments, return_state=True)
    _wait_for_history(state.state_details.flow_run_id)
    return state.result()


def run_job(job: "Job", *, track: bool = True) -> "Result":
    """Run a planning job: in a workspace as its flow, and anywhere else directly."""
    if not (track and job.in_workspace):
        return job.run()
    return _run_flow(Workspace.open(job.workspace), "planning", job.name.replace("-", "_"), job)


def train(folder: str | Path, *, overrides: Mapping[str, Any] | None = None) -> Outcome:
    """Run the retraining flow. `overrides` replace keys of params.yaml for this run, as {"tuning.tuner": "cpso"}."""
    workspace = Workspace.open(folder)
    params = workspace.params(overrides)
    if not workspace.months() and not any((workspace.root / params.schedule.inbox).glob("*")):
        raise InputError(f"{workspace.root}: there are no logs to train on. Run `bluelight ingest FILE...` first.")
    # Locked here as well as in the flow, since two temporary Prefect servers cannot set up one database at once.
    with workspace.locked():
        return _run_flow(workspace, "retrain", "retrain", str(workspace.root), dict(overrides or {}))


def _wait_for_history(flow_run_id: Any) -> None:
    """Task states reach Prefect's database in the background, and a temporary server dies with this process."""
    from prefect import get_client
    from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
    from prefect.events.worker import EventsWorker

    EventsWorker.instance().wait_until_empty()
    wanted, deadline = FlowRunFilter(id=FlowRunFilterId(any_=[flow_run_id])), time.monotonic() + _HISTORY_WAIT_S
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            states = [(run.name, run.state) for run in client.read_task_runs(flow_run_filter=wanted) if run.state]
            ended = any(name == "register" or state.is_failed() for name, state in states)
            if ended and all(state.is_final() for _, state in states):
                return
            time.sleep(0.2)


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
        _flow(workspace).serve(
            name=f"{DEPLOYMENT}-{safe_name(workspace.root.name)}",
            schedules=[cron],
            parameters={"workspace": str(workspace.root)},
            limit=1,
            pause_on_shutdown=False,  # a run that falls due while this is down starts when it is back
            print_starting_message=False,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
