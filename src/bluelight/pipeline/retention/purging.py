"""Remove months' positions from a workspace and its remotes. The models stay, since they hold only aggregates.

Saving the catalogue is the moment at which a purge takes effect. It lists what is left to do, so that a purge which is
killed, or cannot reach a remote, is finished by the next.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from bluelight.errors import InputError, RunError
from bluelight.files.atomic import remove
from bluelight.pipeline.dag.versions import write_versions
from bluelight.pipeline.intake.months import sync_months
from bluelight.pipeline.retention import objects, paths
from bluelight.pipeline.retention.expiry import expired_months, require_known
from bluelight.pipeline.retention.logged_runs import remove_logged_journeys, survey_runs
from bluelight.pipeline.retention.raw_files import store_remainders, strike_out
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.units import SECONDS_PER_DAY

log = logging.getLogger(__name__)
_TIME_TO_SEE_A_REJECTION_S = 27 * SECONDS_PER_DAY


@dataclass(frozen=True)
class Purge:
    """What a purge removes."""

    months: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    partly_purged: list[str] = field(default_factory=list)  # raw files whose other rows are kept
    objects: list[str] = field(default_factory=list)  # hashes, in DVC's cache and remotes
    remotes: list[str] = field(default_factory=list)
    runs: list[str] = field(default_factory=list)  # that lose the single journeys which they logged


def purge(folder: str | Path, months: Sequence[str] | None = None, *, dry_run: bool = False) -> Purge:
    """Remove the positions of `months`, as YYYY-MM, or else of those that are past `retention.months`.

    It cannot be undone. With `dry_run`, nothing is changed.
    """
    workspace = Workspace.open(folder)
    with workspace.locked():
        if not dry_run:
            write_versions(workspace)
            sync_months(workspace)
        catalogue = Catalogue.load(workspace)
        chosen = _choose_months(workspace, catalogue, months)
        if dry_run:
            return _plan(workspace, catalogue, chosen, spare_rejected_s=0)
        return _carry_out(workspace, chosen, spare_rejected_s=0)


def purge_expired(workspace: Workspace) -> None:
    """The unattended purge. Call it with the workspace locked, and its months in step with its files."""
    catalogue = Catalogue.load(workspace)
    months = _expired(workspace, catalogue)
    if months and set(months) >= set(catalogue.months):
        raise RunError(
            "every month is past retention.months, and a training run never purges them all. Check the setting and "
            "the clock, or run `bluelight purge`."
        )
    if months or catalogue.purging or catalogue.objects_to_purge:
        done = _carry_out(workspace, months, spare_rejected_s=_TIME_TO_SEE_A_REJECTION_S)
        log.info(f"Purged the positions of {', '.join(done.months) or 'earlier months from the DVC remotes'}.")


def is_purge_due(workspace: Workspace) -> bool:
    catalogue = Catalogue.load(workspace)
    return bool(_expired(workspace, catalogue) or catalogue.purging or catalogue.objects_to_purge)


def _choose_months(workspace: Workspace, catalogue: Catalogue, named: Sequence[str] | None) -> list[str]:
    if named:
        months = [named] if isinstance(named, str) else list(named)
        require_known(catalogue, months)
        return months
    if workspace.params().retention.months is None and not (catalogue.purging or catalogue.objects_to_purge):
        raise InputError(f"name the months to purge, or set retention.months in {workspace.params_file}.")
    return _expired(workspace, catalogue)


def _expired(workspace: Workspace, catalogue: Catalogue) -> list[str]:
    keep_months = workspace.params().retention.months
    return expired_months(catalogue, keep_months=keep_months, now=pd.Timestamp.now("UTC")) if keep_months else []


def _plan(workspace: Workspace, catalogue: Catalogue, chosen: list[str], *, spare_rejected_s: float) -> Purge:
    """It writes nothing, but marks the files that go in `catalogue`."""
    months = sorted({*chosen, *catalogue.purging})
    remotes = objects.remote_names(workspace)
    if not months:
        return Purge(objects=catalogue.objects_to_purge, remotes=remotes)
    partly_purged = strike_out(catalogue, chosen)
    raw_files = paths.unlisted_raw_files(workspace, catalogue)
    runs = survey_runs(workspace, catalogue, months)
    digests = objects.find_objects(workspace, catalogue, months, raw_files=raw_files, logged=runs.records)
    files = [
        *raw_files,
        *paths.derived_files(workspace, months),
        *paths.filed_rows(workspace, catalogue),
        *paths.inbox_files(workspace, catalogue, spare_rejected_s=spare_rejected_s),
    ]
    all_digests = sorted({*digests, *catalogue.objects_to_purge})
    return Purge(months, files, partly_purged, all_digests, remotes, runs.with_journeys)


def _carry_out(workspace: Workspace, chosen: list[str], *, spare_rejected_s: float) -> Purge:
    catalogue = Catalogue.load(workspace)
    plan = _plan(workspace, catalogue, chosen, spare_rejected_s=spare_rejected_s)
    if plan.months:
        store_remainders(workspace, Catalogue.load(workspace), catalogue)
        catalogue.purged |= dict.fromkeys(chosen, pd.Timestamp.now("UTC").isoformat())
        catalogue.purging = plan.months
        catalogue.objects_to_purge = plan.objects
        catalogue.save(workspace)
        _remove_files(workspace, catalogue, plan)
        _cross_off(workspace, purging=[])
    if plan.objects:
        objects.remove_objects(workspace, plan.objects)
        _cross_off(workspace, objects_to_purge=[])
    return plan


def _remove_files(workspace: Workspace, catalogue: Catalogue, plan: Purge) -> None:
    # The plan may list a remainder that a killed purge had stored, and that is now in use.
    unlisted = paths.unlisted_raw_files(workspace, catalogue)
    others = [path for path in plan.files if path.parent != workspace.data / "raw"]
    for path in [*unlisted, *others]:
        remove(path)
    objects.forget_stages(workspace, plan.months)
    sync_months(workspace)
    remove_logged_journeys(workspace, plan.runs)


def _cross_off(workspace: Workspace, **done: list[str]) -> None:
    Catalogue.load(workspace).model_copy(update=done).save(workspace)
