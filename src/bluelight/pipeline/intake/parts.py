"""Read each raw file once, into a cached part for each month. A part that is lost or stale is read again."""

import hashlib
import json
import logging
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from bluelight.avls.journeys import JOURNEY_KEYS
from bluelight.files.atomic import atomic_path, copy_file, write_text
from bluelight.files.output import write_table
from bluelight.pipeline.dag.repo import open_repo
from bluelight.pipeline.dag.versions import code_hash
from bluelight.pipeline.intake.kinds import LOG, PLACE_KINDS, UNDATED, read_source
from bluelight.pipeline.workspace.catalogue import Catalogue, RawFile
from bluelight.pipeline.workspace.folder import Workspace

log = logging.getLogger(__name__)


def short_hash(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def file_sha256(path: Path) -> str:
    """Empty for a missing file."""
    if not path.exists():
        return ""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def reading_hash(workspace: Workspace) -> str:
    """Changes with any setting or code that decides how a file is read."""
    params = workspace.params()
    code = code_hash("files", "avls/logs.py", "avls/clock_change.py", "avls/months.py", "avls/dispatch.py")
    return short_hash(params.timezone, params.avls.model_dump(), code)


def file_rows(
    workspace: Workspace, catalogue: Catalogue, raw: RawFile, path: Path, *, kind: str | None
) -> pd.DataFrame:
    """Write a raw file's parts, and note in `raw` what it held. Returns its rows."""
    newest_s = max((file.last_s for file in catalogue.live if file is not raw), default=None)
    reading = read_source(workspace, workspace.params(), path, kind=kind, newest_known_s=newest_s)
    rows = reading.rows
    raw.kind = reading.kind
    with atomic_path(_parts_folder(workspace, raw)) as partial:
        partial.mkdir()
        for month in reading.month.cat.categories:
            rows[reading.month == month].to_parquet(partial / f"{month}.parquet", index=False)
    raw.rows_by_month = reading.month.value_counts(sort=False).to_dict()
    raw.read_with = reading_hash(workspace)
    if UNDATED not in raw.rows_by_month:
        times = rows.time[rows.problem.isna()]
        raw.first_s = times.min().timestamp()
        raw.last_s = times.max().timestamp()
    if raw.kind != LOG and "problem" in rows:  # a log's bad rows are quarantined later, by validation
        _quarantine(workspace, raw, rows[rows.problem.notna()])
    return rows


def _quarantine(workspace: Workspace, raw: RawFile, bad: pd.DataFrame) -> None:
    if len(bad):
        path = workspace.data / "quarantine" / f"{raw.kind}-{raw.sha256[:12]}.csv"
        write_table(bad.rename(columns={"problem": "reason"}), path)
        log.warning(f"{raw.name}: {len(bad):,} rows cannot be used, and are listed in {path}")


def refile(workspace: Workspace, catalogue: Catalogue, raw: RawFile) -> None:
    stored = workspace.data / "raw" / raw.stored_name
    if file_sha256(stored) != raw.sha256:
        with open_repo(workspace) as repo:
            repo.checkout([str(stored)], force=True)
    file_rows(workspace, catalogue, raw, stored, kind=raw.kind)


def part_file(workspace: Workspace, catalogue: Catalogue, raw: RawFile, month: str) -> Path:
    part = _parts_folder(workspace, raw) / f"{month}.parquet"
    if not part.exists():
        refile(workspace, catalogue, raw)
    return part


def _parts_folder(workspace: Workspace, raw: RawFile) -> Path:
    name = raw.sha256[:12]
    if raw.kind != LOG:
        name += f"-{raw.kind}"  # one file may serve as both the stations and the standby points
    return workspace.private("filed") / name


def dispatch_table(workspace: Workspace, catalogue: Catalogue, kind: str, months: Sequence[str]) -> pd.DataFrame | None:
    """The sound rows of the activations or incidents of these months. None unless the first of them has any."""
    files = catalogue.of_kind(kind)
    if not any({months[0], UNDATED} & set(raw.rows_by_month) for raw in files):
        return None
    parts = [
        part_file(workspace, catalogue, raw, month)
        for raw in files
        for month in raw.rows_by_month
        if month in (*months, UNDATED)
    ]
    rows = pd.concat(map(pd.read_parquet, parts), ignore_index=True)
    return rows[rows.problem.isna()].drop_duplicates(list(rows.filter(["time", *JOURNEY_KEYS])), keep="last")


def sync_places(workspace: Workspace, catalogue: Catalogue) -> None:
    write_text(workspace.data / "places" / ".gitignore", "*\n")  # a copy of raw files, which DVC holds
    for kind in PLACE_KINDS:
        for raw in catalogue.of_kind(kind)[-1:]:
            copy_file(part_file(workspace, catalogue, raw, UNDATED), workspace.places_file(kind))
