"""Keep data/months/ true to the catalogue. Every step here can be interrupted and run again."""

import json
from collections.abc import Sequence
from enum import Enum, auto
from pathlib import Path

import pandas as pd

from bluelight.avls.month_ends import SETTINGS_USED
from bluelight.files.atomic import remove, write_text
from bluelight.pipeline.dag.repo import recover, track
from bluelight.pipeline.intake.assembly import assemble_month
from bluelight.pipeline.intake.file_hashes import remembered_sha256
from bluelight.pipeline.intake.kinds import LOG, PLACE_KINDS, RESPONSES, UNDATED
from bluelight.pipeline.intake.month_files import write_month
from bluelight.pipeline.intake.parts import reading_hash, refile, short_hash, sync_places
from bluelight.pipeline.intake.response_months import sync_response_months
from bluelight.pipeline.intake.window import first_month_in_use
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import MONTHLY_OUTPUTS, Workspace
from bluelight.progress import progress
from bluelight.source_code import code_hash


class _Outcome(Enum):
    UP_TO_DATE = auto()
    REBUILT_THE_SAME = auto()
    CHANGED = auto()
    EMPTY = auto()  # the month held only the end of a journey from the month before


def sync_months(workspace: Workspace) -> list[str]:
    """Rebuild the months whose files, or way of being read, have changed. Returns those that now differ."""
    recover(workspace)
    catalogue = Catalogue.load(workspace)
    _refile_stale(workspace, catalogue)
    sync_places(workspace, catalogue)
    track(workspace, [workspace.data / "places"])

    response_months = _wanted_months(catalogue, RESPONSES)
    changed_responses = sync_response_months(workspace, catalogue, response_months)

    wanted = _wanted_months(catalogue, LOG)
    outcomes = {
        month: _sync_month(workspace, catalogue, month)
        for month in progress("Assembling months", wanted, unit=" months")
    }
    months = [month for month in wanted if outcomes[month] != _Outcome.EMPTY]
    rebuilt = [month for month in months if outcomes[month] != _Outcome.UP_TO_DATE]

    _list_months(workspace, catalogue, months, response_months)
    _remove_other_months(workspace, ["months"], keep=months)
    _remove_other_months(workspace, MONTHLY_OUTPUTS, keep=workspace.log_months())
    untracked = [month for month in months if not _month_file(workspace, month).with_suffix(".parquet.dvc").exists()]
    track(workspace, [_month_file(workspace, month) for month in sorted({*rebuilt, *untracked})])
    catalogue.save(workspace)
    changed_logs = [month for month in rebuilt if outcomes[month] == _Outcome.CHANGED]
    return sorted({*changed_logs, *changed_responses})


def _wanted_months(catalogue: Catalogue, kind: str) -> list[str]:
    return [month for month in catalogue.months_of(kind) if month not in catalogue.withdrawn]


def _list_months(workspace: Workspace, catalogue: Catalogue, log_months: list[str], response_months: list[str]) -> None:
    """dvc.yaml makes its stages from this list."""
    first = first_month_in_use(catalogue, max_months=workspace.params_of_run().training.max_months)
    lists = {
        "months": [month for month in log_months if month >= first],
        "response_months": [month for month in response_months if month >= first],
        "older_months": sorted({month for month in log_months + response_months if month < first}),
    }
    write_text(workspace.months_file, "".join(f"{key}: {json.dumps(months)}\n" for key, months in lists.items()))


def _refile_stale(workspace: Workspace, catalogue: Catalogue) -> None:
    current = reading_hash(workspace)
    stale = [raw for raw in catalogue.live if raw.read_with != current]
    for raw in progress("Reading raw files again", stale, unit=" files"):
        refile(workspace, catalogue, raw)


def _sync_month(workspace: Workspace, catalogue: Catalogue, month: str) -> _Outcome:
    path = _month_file(workspace, month)
    recipe = _recipe(workspace, catalogue, month)
    old_sha256 = remembered_sha256(workspace, path)  # part of the record, so that a damaged file is rebuilt too
    if catalogue.assembled.get(month) == short_hash(recipe, old_sha256):
        return _Outcome.UP_TO_DATE
    tables = assemble_month(workspace, catalogue, pd.Period(month))
    if not tables:
        return _Outcome.EMPTY
    write_month(tables, path)
    new_sha256 = remembered_sha256(workspace, path)
    catalogue.assembled[month] = short_hash(recipe, new_sha256)
    return _Outcome.REBUILT_THE_SAME if new_sha256 == old_sha256 else _Outcome.CHANGED


def _month_file(workspace: Workspace, month: str) -> Path:
    return workspace.data / "months" / f"{month}.parquet"


def _recipe(workspace: Workspace, catalogue: Catalogue, month: str) -> str:
    """A hash of all that a month is made from, which includes the files of the months beside it."""
    period = pd.Period(month)
    around = {str(period - 1), month, str(period + 1), UNDATED}
    sources = [raw for raw in catalogue.live if raw.kind not in (RESPONSES, *PLACE_KINDS)]
    files = [raw.sha256 for raw in sources if around & set(raw.rows_by_month)]
    month_ends = short_hash(workspace.params().selection.model_dump(include=SETTINGS_USED), code_hash("avls"))
    return short_hash(reading_hash(workspace), month_ends, files)


def _remove_other_months(workspace: Workspace, folders: Sequence[str], *, keep: list[str]) -> None:
    for folder in folders:
        for path in (workspace.data / folder).glob("????-??*"):
            if path.name[: len("YYYY-MM")] not in keep:
                remove(path)
