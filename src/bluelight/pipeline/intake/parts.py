"""Read each raw file once, into a cached part for each month. A part that is lost or stale is read again."""

import hashlib
import json
import logging
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from bluelight.avls.journeys import JOURNEY_KEYS
from bluelight.avls.unnamed_vehicles import vehicle_names
from bluelight.files.atomic import copy_file, write_text
from bluelight.pipeline.dag.repo import open_repo
from bluelight.pipeline.intake.filing import file_rows, parts_folder
from bluelight.pipeline.intake.kinds import PLACE_KINDS, UNDATED, read_source
from bluelight.pipeline.intake.readings import Reading
from bluelight.pipeline.intake.remainders import read_remainder
from bluelight.pipeline.workspace.catalogue import Catalogue, RawFile
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.source_code import code_hash

log = logging.getLogger(__name__)
# The code that decides what a part holds. When any of it changes, every raw file is read again.
READING_CODE = (
    "files",
    "avls/logs.py",
    "avls/clock_change.py",
    "avls/continuity.py",
    "avls/trails.py",
    "avls/months.py",
    "avls/dispatch.py",
    "avls/responses/headings.py",
    "avls/responses/reading.py",
    "pipeline/intake/kinds.py",
    "pipeline/intake/filing.py",
)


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
    return short_hash(params.timezone, params.avls.model_dump(), code_hash(*READING_CODE))


def read_raw(workspace: Workspace, catalogue: Catalogue, raw: RawFile, path: Path, *, kind: str | None) -> Reading:
    """`raw` need not have its hash yet."""
    newest_s = max((file.last_s for file in catalogue.live if file is not raw), default=None)
    vehicle = raw.vehicle or vehicle_names([raw.name])[0]  # the stored copy has another name
    return read_source(workspace, workspace.params(), path, kind=kind, newest_known_s=newest_s, vehicle=vehicle)


def file_raw(workspace: Workspace, raw: RawFile, reading: Reading) -> None:
    """Write its parts, and note in `raw` what it held and how it was read."""
    file_rows(workspace, raw, reading)
    raw.read_with = reading_hash(workspace)


def stored_file(workspace: Workspace, raw: RawFile) -> Path:
    return workspace.data / "raw" / raw.stored_name


def refile(workspace: Workspace, catalogue: Catalogue, raw: RawFile) -> None:
    """Read the workspace's copy of a raw file again, first restoring it from DVC if it is lost or changed."""
    stored = stored_file(workspace, raw)
    if file_sha256(stored) != (raw.remainder or raw.sha256):
        with open_repo(workspace) as repo:
            repo.checkout([str(stored)], force=True)
    if not raw.remainder:
        file_raw(workspace, raw, read_raw(workspace, catalogue, raw, stored, kind=raw.kind))
        return
    if raw.read_with not in ("", reading_hash(workspace)):
        log.warning(f"{raw.name}: was partly purged, so it cannot be read anew, and its rows stay as they were read.")
    file_raw(workspace, raw, read_remainder(stored, raw.kind))


def part_file(workspace: Workspace, catalogue: Catalogue, raw: RawFile, month: str) -> Path:
    part = parts_folder(workspace, raw) / f"{month}.parquet"
    if not part.exists():
        refile(workspace, catalogue, raw)
    return part


def dispatch_table(workspace: Workspace, catalogue: Catalogue, kind: str, months: Sequence[str]) -> pd.DataFrame | None:
    """The sound rows of the activations or incidents of these months. None unless the first of them has any."""
    files = catalogue.of_kind(kind)
    if not any(months[0] in raw.rows_by_month or UNDATED in raw.rows_by_month for raw in files):
        return None
    parts = [
        part_file(workspace, catalogue, raw, month)
        for raw in files
        for month in raw.rows_by_month
        if month in (*months, UNDATED)
    ]
    rows = pd.concat(map(pd.read_parquet, parts), ignore_index=True)
    keys = [name for name in ("time", *JOURNEY_KEYS) if name in rows]
    return rows[rows.problem.isna()].drop_duplicates(keys, keep="last")


def sync_places(workspace: Workspace, catalogue: Catalogue) -> None:
    """Put the newest table of each kind of place where the stages look for it."""
    write_text(workspace.data / "places" / ".gitignore", "*\n")  # and so the folder is never empty
    for kind in PLACE_KINDS:
        files = catalogue.of_kind(kind)
        if files:
            copy_file(part_file(workspace, catalogue, files[-1], UNDATED), workspace.places_file(kind))
