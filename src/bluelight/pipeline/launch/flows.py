"""Run a flow once, and wait for it."""

import logging
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from bluelight.errors import InputError, RunError
from bluelight.memory import collecting_seldom, map_large_arrays_apart
from bluelight.pipeline.launch.temporary_server import is_wanted, temporary_server
from bluelight.pipeline.release.outcome import Outcome
from bluelight.pipeline.release.settled import finish_if_settled
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.operating import operating_params

if TYPE_CHECKING:
    from bluelight.pipeline.jobs.base import Job, Result

log = logging.getLogger(__name__)
_HISTORY_WAIT_S = 20
_TRAINING_IMPORTS = (
    "dvc.repo",
    "dvc.schema",
    "great_expectations",
    "lightgbm",
    "bluelight.pipeline.dag.stages.refit",
    "bluelight.pipeline.dag.stages.evaluate",
)


def load_flow(workspace: Workspace, module: str = "retrain", name: str = "retrain") -> Any:
    """Flows are imported this late because Prefect must first be told where to keep its records."""
    workspace.use_for_prefect()
    return getattr(import_module(f"bluelight.flows.{module}"), name)


def require_prefect_api() -> None:
    """If one is named. Call it after `use_for_prefect`."""
    from prefect import get_client
    from prefect.settings import get_current_settings

    url = get_current_settings().api.url
    if not url:
        return
    with get_client(sync_client=True) as client:
        error = client.api_healthcheck()
    if error:
        raise RunError(
            f"Prefect's server at {urlsplit(url).hostname} does not answer ({type(error).__name__}). Start it, or "
            "unset PREFECT_API_URL."
        )


def start_server(workspace: Workspace) -> None:
    """Have the server that a flow will need start in the background, unless one is named."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")  # our own messages say it all
    workspace.use_for_prefect()
    if "PREFECT_API_URL" not in os.environ:
        temporary_server()


def _run_flow(workspace: Workspace, module: str, name: str, *arguments: Any, imports: Sequence[str] = ()) -> Any:
    """`imports` are modules that the flow is likely to need, for the time that its server takes to start."""
    log.info("Starting the flow")
    start_server(workspace)
    with collecting_seldom():
        flow = load_flow(workspace, module, name)
        with _prefect_api(imports):
            state = flow(*arguments, return_state=True)
            _wait_for_history(state.state_details.flow_run_id)
    return state.result()


@contextmanager
def _prefect_api(imports: Sequence[str]) -> Iterator[None]:
    from prefect.settings import PREFECT_API_URL, temporary_settings

    if is_wanted():
        with temporary_settings({PREFECT_API_URL: temporary_server().wait_until_ready(imports=imports)}):
            yield
    else:
        require_prefect_api()
        yield


def run_job(job: "Job", *, track: bool = True) -> "Result":
    """Run a planning job: in a workspace as its flow, and anywhere else directly."""
    if not (track and job.in_workspace):
        return job.run()
    return _run_flow(Workspace.open(job.workspace), "planning", job.name.replace("-", "_"), job)


def train(folder: str | Path, *, overrides: Mapping[str, Any] | None = None, promote: bool = True) -> Outcome:
    """Run the retraining flow. `overrides` replace keys of params.yaml for this run, as {"tuning.tuner": "cpso"}.

    Without `promote`, the model is logged and judged as a trial, and the champion is left alone.
    """
    workspace = Workspace.open(folder)
    params = workspace.params(overrides) if overrides else operating_params(workspace)
    inbox = workspace.root / params.schedule.inbox
    if not workspace.months() and not any(inbox.glob("*")):
        raise InputError(f"{workspace.root}: there are no logs to train on. Run `bluelight ingest FILE...` first.")
    # Locked here as well as in the flow, since two temporary Prefect servers cannot set up one database at once.
    with workspace.locked():
        if not overrides and (outcome := finish_if_settled(workspace, promote=promote)):
            return outcome
        return _retrain(workspace, dict(overrides or {}), promote)


def _retrain(workspace: Workspace, overrides: dict[str, Any], promote: bool) -> Outcome:
    from bluelight.compile_ahead import compiling_ahead  # it imports numba, which a settled run does without

    map_large_arrays_apart()  # before Prefect starts its threads
    with compiling_ahead():
        arguments = (str(workspace.root), overrides, promote)
        return _run_flow(workspace, "retrain", "retrain", *arguments, imports=_TRAINING_IMPORTS)


def _wait_for_history(flow_run_id: Any) -> None:
    """Task states reach Prefect's database in the background, and a temporary server dies with this process."""
    from prefect import get_client
    from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
    from prefect.events.worker import EventsWorker

    EventsWorker.instance().wait_until_empty()
    this_run = FlowRunFilter(id=FlowRunFilterId(any_=[flow_run_id]))
    deadline = time.monotonic() + _HISTORY_WAIT_S
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            if _is_whole_history(client.read_task_runs(flow_run_filter=this_run)):
                return
            time.sleep(0.05)


def _is_whole_history(task_runs: Sequence[Any]) -> bool:
    """Every flow ends with a task named `register`, unless a task fails first."""
    recorded = [task for task in task_runs if task.state]
    has_last_task = any(task.name == "register" or task.state.is_failed() for task in recorded)
    return has_last_task and all(task.state.is_final() for task in recorded)
