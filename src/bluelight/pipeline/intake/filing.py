"""The last step of taking in a file: file its rows, as a part for each month."""

import logging
from pathlib import Path

import pandas as pd

from bluelight.files.atomic import atomic_path
from bluelight.files.output import write_table
from bluelight.pipeline.intake.kinds import LOG, RESPONSES, UNDATED, Reading
from bluelight.pipeline.workspace.catalogue import RawFile
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.words import counted

log = logging.getLogger(__name__)
_HASH_CHARACTERS = 12


def file_rows(workspace: Workspace, raw: RawFile, reading: Reading) -> None:
    """Write a raw file's parts, and note in `raw` what it held."""
    _note_contents(raw, reading)
    rows = reading.rows
    with atomic_path(parts_folder(workspace, raw)) as partial:
        partial.mkdir()
        for month in reading.month.cat.categories:
            rows[reading.month == month].to_parquet(partial / f"{month}.parquet", index=False)
    if raw.kind not in (LOG, RESPONSES) and "problem" in rows:  # their bad rows are quarantined later, by validation
        _quarantine(workspace, raw, rows[rows.problem.notna()])


def parts_folder(workspace: Workspace, raw: RawFile) -> Path:
    name = raw.sha256[:_HASH_CHARACTERS]
    if raw.kind != LOG:
        name += f"-{raw.kind}"  # one file may serve as both the stations and the standby points
    return workspace.private("filed") / name


def quarantine_file(workspace: Workspace, raw: RawFile) -> Path:
    """For the bad rows of any file but a log or responses."""
    return workspace.data / "quarantine" / f"{raw.kind}-{raw.sha256[:_HASH_CHARACTERS]}.csv"


def _note_contents(raw: RawFile, reading: Reading) -> None:
    raw.kind = reading.kind
    raw.rows_by_month = reading.rows_by_month
    if UNDATED not in raw.rows_by_month:
        sound = reading.rows[reading.rows.problem.isna()]
        times = sound.depart if raw.kind == RESPONSES else sound.time
        if len(times):  # a purge may have spared only bad rows
            raw.first_s = times.min().timestamp()
            raw.last_s = times.max().timestamp()


def _quarantine(workspace: Workspace, raw: RawFile, bad: pd.DataFrame) -> None:
    if len(bad):
        path = quarantine_file(workspace, raw)
        write_table(bad.rename(columns={"problem": "reason"}), path)
        log.warning(f"{raw.name}: {counted(len(bad), 'row')} cannot be used; see {path}")
