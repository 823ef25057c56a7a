"""The last step of taking in a file: file its rows, as a part for each month."""

import logging
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pyarrow as pa

from bluelight.avls.months import MONTH
from bluelight.files.atomic import atomic_path
from bluelight.files.batches import Batches
from bluelight.files.output import write_table
from bluelight.files.parquet_batches import as_row_group, open_writer
from bluelight.pipeline.intake.kinds import LOG, RESPONSES, UNDATED
from bluelight.pipeline.intake.readings import Reading
from bluelight.pipeline.workspace.catalogue import RawFile
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.progress import progress
from bluelight.words import counted

log = logging.getLogger(__name__)
_HASH_CHARACTERS = 12


def file_rows(workspace: Workspace, raw: RawFile, reading: Reading) -> None:
    """Write a raw file's parts, and note in `raw` what it held."""
    _note_contents(raw, reading)
    with atomic_path(parts_folder(workspace, raw)) as partial:
        partial.mkdir()
        if raw.kind == LOG:
            _write_log_parts(reading.batches, partial, name=raw.name)
        else:
            for month in reading.rows_by_month:
                reading.rows[reading.month == month].to_parquet(partial / f"{month}.parquet", index=False)
    # The bad rows of logs and responses are quarantined later, by validation.
    if raw.kind not in (LOG, RESPONSES) and "problem" in reading.rows:
        _quarantine(workspace, raw, reading.rows[reading.rows.problem.notna()])


def _write_log_parts(rows: Batches, folder: Path, *, name: str) -> None:
    writers = {}
    with ExitStack() as stack:
        for by_month in progress(f"Filing {name}", rows.map(_by_month), total=len(rows.batches), unit=" batches"):
            for month, group in by_month.items():
                if month not in writers:
                    writers[month] = stack.enter_context(open_writer(folder / f"{month}.parquet", group.schema))
                writers[month].write_table(group)


def _by_month(rows: pd.DataFrame) -> dict[str, pa.Table]:
    month = rows.pop(MONTH)
    group = as_row_group(rows, wide_codes=True)
    names = month.unique()
    return {name: group.filter((month == name).to_numpy()) if len(names) > 1 else group for name in names}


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
        name = "depart" if raw.kind == RESPONSES else "time"
        spans = reading.batches.map(lambda rows: rows[name][rows.problem.isna()].agg(["min", "max"]), [name, "problem"])
        times = [time for span in spans for time in span.dropna()]
        if times:  # a purge may have spared only bad rows
            raw.first_s = min(times).timestamp()
            raw.last_s = max(times).timestamp()


def _quarantine(workspace: Workspace, raw: RawFile, bad: pd.DataFrame) -> None:
    if len(bad):
        path = quarantine_file(workspace, raw)
        write_table(bad.rename(columns={"problem": "reason"}), path)
        log.warning(f"{raw.name}: {counted(len(bad), 'row')} cannot be used; see {path}")
