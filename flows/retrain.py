"""The retraining flow. dvc.yaml holds the DAG; this runs what is stale in it, then the gate."""

import logging
import time
from contextlib import suppress
from typing import Any

from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from bluelight.errors import InputError, RunError
from bluelight.evaluation.funnel import format_funnel
from bluelight.files.areas import read_areas
from bluelight.pipeline.dag import repo
from bluelight.pipeline.dag.funnel import month_facts, whole_funnel
from bluelight.pipeline.dag.versions import write_versions
from bluelight.pipeline.intake.inbox import collect_inbox
from bluelight.pipeline.intake.months import sync_months
from bluelight.pipeline.release.alerts import notify
from bluelight.pipeline.release.gate import judge_and_register
from bluelight.pipeline.release.last_run import describe_silence, record_run
from bluelight.pipeline.release.outcome import Outcome
from bluelight.pipeline.release.settled import record_settled
from bluelight.pipeline.release.verdicts import UNCHANGED
from bluelight.pipeline.retention.purging import is_purge_due, purge_expired
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.operating import params_hash
from bluelight.pipeline.workspace.params import Params
from bluelight.pipeline.workspace.upgrade import months_to_recut
from bluelight.progress import long_step

log = logging.getLogger("bluelight.flows")


@task(task_run_name="prepare", cache_policy=NO_CACHE)
def prepare(folder: str, overrides: dict[str, Any], *, promote: bool = True) -> list[str]:
    """Ingest the inbox, purge what has expired, and return the stages to run."""
    workspace = Workspace.open(folder)
    params = workspace.params(overrides)
    if params.retention != workspace.params().retention:
        raise InputError(f"a purge cannot be undone, so retention can be set only in {workspace.params_file}.")
    repo.recover(workspace)
    if params.tracking.push:
        repo.check_remote(workspace)
    if params.report.districts:
        read_areas(workspace.root / params.report.districts)  # better to fail now than after the long work
    for rejection in collect_inbox(workspace, params.schedule):
        notify(workspace, params.tracking, "failure", rejection)
    write_versions(workspace, overrides)
    sync_months(workspace)
    if promote:
        _purge(workspace, params)
    if not workspace.months():
        raise InputError(f"{folder}: there are no logs or responses to train on. Run `bluelight ingest FILE...` first.")
    _announce_recutting(workspace)
    return repo.plan_stages(workspace)


def _purge(workspace: Workspace, params: Params) -> None:
    """A purge that fails is no reason to let the model go stale."""
    try:
        purge_expired(workspace)
    except RunError as error:
        log.warning(f"The purge is not complete: {error}")
        notify(workspace, params.tracking, "failure", f"The purge is not complete: {error}")


def _announce_recutting(workspace: Workspace) -> None:
    months = months_to_recut(workspace)
    if months:
        log.info(
            f"An earlier release cut the journeys of {', '.join(months)}, by rules that could join or lose them. They "
            "will now be re-cut, so counts and scores will differ from those of earlier runs."
        )


@task(task_run_name="{name}", cache_policy=NO_CACHE)
def run_stage(folder: str, name: str) -> bool:
    return repo.run_stage(Workspace.open(folder), name)


@task(task_run_name="register", cache_policy=NO_CACHE)
def register(folder: str, overrides: dict[str, Any], *, promote: bool, started_s: float) -> Outcome:
    workspace = Workspace.open(folder)
    params = workspace.params(overrides)
    log.info(_describe_data(workspace))
    log.info("Judging the new model")
    outcome = judge_and_register(workspace, overrides, promote=promote, started_s=started_s)
    if promote:  # a trial is no part of the monthly round
        silence = describe_silence(workspace, params.schedule, nothing_new=outcome.verdict == UNCHANGED)
        if silence and not overrides:  # overrides mean that someone is at work on it
            notify(workspace, params.tracking, "silence", silence)
        record_run(workspace, silence=silence)
    if params.tracking.push:
        _push(workspace, outcome)
    return outcome


def _push(workspace: Workspace, outcome: Outcome) -> None:
    try:
        repo.push(workspace)
    except RunError as error:
        raise RunError(
            f"{error} The data is not backed up, but the run's verdict stands.\n{outcome.sentence}"
        ) from None


def _describe_data(workspace: Workspace) -> str:
    notes = {note for facts in month_facts(workspace).values() for note in facts["notes"]}
    return "\n".join([f"\n{format_funnel(whole_funnel(workspace))}\n", *(f"Note: {note}." for note in sorted(notes))])


def report_failure(flow: Any, flow_run: Any, state: Any) -> None:
    if not flow_run.parameters.get("promote", True):
        return
    with suppress(InputError):  # if the workspace or its params cannot be read, there is no webhook to call
        workspace = Workspace.open(flow_run.parameters["workspace"])
        message = (state.message or state.name).removeprefix("Flow run encountered an exception: ")
        with suppress(OSError):  # the failure may be a full disk
            record_run(workspace, failure=message)
        params = workspace.params(flow_run.parameters.get("overrides"))
        notify(workspace, params.tracking, "failure", message)


@flow(on_failure=[report_failure], on_crashed=[report_failure], persist_result=False)
def retrain(workspace: str, overrides: dict[str, Any] | None = None, promote: bool = True) -> Outcome:
    """Ingest the inbox, redo what is stale, and put the new model through the gate.

    Args:
        workspace: The workspace's folder.
        overrides: Keys of params.yaml to replace for this run alone, such as {"tuning.tuner": "cpso"}.
        promote: False makes the run a trial, which leaves the champion alone.
    """
    opened = Workspace.open(workspace)
    overrides = overrides or {}
    with opened.locked():
        started_s = time.time()
        params_at_start = params_hash(opened)
        try:
            with long_step():
                stages = prepare(workspace, overrides, promote=promote)
            for number, name in enumerate(stages, start=1):
                log.info(f"[{number}/{len(stages)}] {name}")
                with long_step():
                    if not run_stage(workspace, name):
                        log.info("  up to date")
            with long_step():
                outcome = register(workspace, overrides, promote=promote, started_s=started_s)
            with suppress(InputError, RunError, OSError):  # without the record, the next run is only slower
                if promote and not overrides and not is_purge_due(opened):
                    record_settled(opened, outcome, _describe_data(opened), params_at_start=params_at_start)
            return outcome
        finally:
            # Take the overrides out again. An error in doing so must not hide the run's own.
            with suppress(InputError, RunError, OSError):
                write_versions(opened)
