"""Keep data/months/ true to the catalogue. Every step here can be interrupted and run again."""

import hashlib
import json
import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet

from bluelight.arrays import Bools
from bluelight.avls.dispatch import join_activations, join_incidents
from bluelight.avls.journeys import JOURNEY_KEYS, SelectionSettings
from bluelight.avls.month_ends import REACH, SETTINGS_USED, carried_over
from bluelight.files.atomic import atomic_path, copy_file, remove, write_text
from bluelight.files.output import write_table
from bluelight.pipeline import dag
from bluelight.pipeline.catalogue import Catalogue, RawFile
from bluelight.pipeline.sources import LOG, PLACE_KINDS, UNDATED, read_source
from bluelight.pipeline.versions import code_hash
from bluelight.pipeline.workspace import Workspace

log = logging.getLogger(__name__)
_MONTHLY_FOLDERS = ("months", "valid", "quarantine", "clean", "journeys", "funnel", "matched", "movements")


def _short_hash(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def _reading_hash(workspace: Workspace) -> str:
    params = workspace.params()
    return _short_hash(
        params.timezone,
        params.avls.model_dump(),
        code_hash("files", "avls/logs.py", "avls/clock_change.py", "avls/months.py", "avls/dispatch.py"),
    )


def _parts_folder(workspace: Workspace, raw: RawFile) -> Path:
    return workspace.private("filed") / (raw.sha256[:12] + f"-{raw.kind}" * (raw.kind != LOG))


def file_rows(
    workspace: Workspace, catalogue: Catalogue, raw: RawFile, path: Path, *, kind: str | None
) -> pd.DataFrame:
    """Read a raw file into one cached part per month, and note in `raw` what it held. Returns its rows."""
    newest_s = max((file.last_s for file in catalogue.live if file is not raw), default=None)
    reading = read_source(workspace, workspace.params(), path, kind=kind, newest_known_s=newest_s)
    rows, month, raw.kind = reading.rows, reading.month, reading.kind
    with atomic_path(_parts_folder(workspace, raw)) as partial:
        partial.mkdir()
        for name in month.cat.categories:
            rows[month == name].to_parquet(partial / f"{name}.parquet", index=False)
    raw.rows_by_month, raw.read_with = month.value_counts(sort=False).to_dict(), _reading_hash(workspace)
    if UNDATED not in raw.rows_by_month:
        times = rows.time[rows.problem.isna()]
        raw.first_s, raw.last_s = times.min().timestamp(), times.max().timestamp()
    if raw.kind != LOG and "problem" in rows and len(bad := rows[rows.problem.notna()]):
        quarantine = workspace.data / "quarantine" / f"{raw.kind}-{raw.sha256[:12]}.csv"
        write_table(bad.rename(columns={"problem": "reason"}), quarantine)
        log.warning(f"{raw.name}: {len(bad):,} rows cannot be used, and are listed in {quarantine}")
    return rows


def _part(workspace: Workspace, catalogue: Catalogue, raw: RawFile, month: str) -> Path:
    part = _parts_folder(workspace, raw) / f"{month}.parquet"
    if not part.exists():
        _refile(workspace, catalogue, raw)
    return part


def dispatch_table(workspace: Workspace, catalogue: Catalogue, kind: str, months: Sequence[str]) -> pd.DataFrame | None:
    """The sound rows of the activations or incidents of these months. None unless the first of them has any."""
    files = catalogue.of_kind(kind)
    if not any({months[0], UNDATED} & set(raw.rows_by_month) for raw in files):
        return None
    parts = [
        _part(workspace, catalogue, raw, month)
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
            copy_file(_part(workspace, catalogue, raw, UNDATED), workspace.places_file(kind))


def sync_months(workspace: Workspace) -> list[str]:
    """Rebuild the months whose files, or way of being read, have changed. Returns those that now differ."""
    catalogue, reading = Catalogue.load(workspace), _reading_hash(workspace)
    for raw in catalogue.live:
        if raw.read_with != reading:
            _refile(workspace, catalogue, raw)
    sync_places(workspace, catalogue)
    months, changed, rebuilt = [], [], []
    month_ends = _short_hash(workspace.params().selection.model_dump(include=SETTINGS_USED), code_hash("avls"))
    for month in (month for month in catalogue.months if month not in catalogue.withdrawn):
        path = workspace.data / "months" / f"{month}.parquet"
        around = {str(pd.Period(month) + step) for step in (-1, 0, 1)}
        recipe = _short_hash(
            reading,
            month_ends,
            [
                raw.sha256
                for raw in catalogue.live
                if raw.kind not in PLACE_KINDS and {*around, UNDATED} & set(raw.rows_by_month)
            ],
        )
        before = file_sha256(path)
        if catalogue.assembled.get(month) != _short_hash(recipe, before):  # so a damaged file is rebuilt too
            rows = _assemble(workspace, catalogue, pd.Period(month))
            if rows.empty:  # it held only the end of a journey from the month before
                continue
            with atomic_path(path) as partial:
                rows.to_parquet(partial, index=False)
            after = file_sha256(path)
            catalogue.assembled[month] = _short_hash(recipe, after)
            rebuilt.append(path)
            changed += [month] * (after != before)
        months.append(month)
    write_text(workspace.months_file, f"months: {json.dumps(months)}\n")
    for folder in _MONTHLY_FOLDERS:
        for path in (workspace.data / folder).glob("????-??*"):
            if path.name[:7] not in months:
                remove(path)
    dag.track(workspace, rebuilt)
    catalogue.save(workspace)
    return changed


def _refile(workspace: Workspace, catalogue: Catalogue, raw: RawFile) -> None:
    stored = workspace.data / "raw" / raw.stored_name
    if file_sha256(stored) != raw.sha256:
        with dag.open_repo(workspace) as repo:
            repo.checkout([str(stored)], force=True)
    file_rows(workspace, catalogue, raw, stored, kind=raw.kind)


def file_sha256(path: Path) -> str:
    """Empty for a missing file."""
    if not path.exists():
        return ""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _calendar_rows(
    workspace: Workspace, catalogue: Catalogue, month: pd.Period, *, near: pd.Timestamp | None = None
) -> list[pd.DataFrame]:
    """A calendar month's rows from each file, or only those near a midnight."""
    tables = []
    for raw in catalogue.of_kind(LOG):
        if str(month) in raw.rows_by_month:
            part = _part(workspace, catalogue, raw, str(month))
            window = [("time", ">=", near - REACH), ("time", "<", near + REACH)] if near else None
            rows = pyarrow.parquet.read_table(part, filters=window).to_pandas()
            tables.append(
                rows.assign(
                    source=pd.Series(raw.name, index=rows.index, dtype="category"), order=catalogue.files.index(raw)
                )
            )
    for kind, join in (("activations", join_activations), ("incidents", join_incidents)):
        if not tables:
            break
        table = dispatch_table(workspace, catalogue, kind, [str(month), str(month - 1)])
        if table is not None:
            tables = [join(rows, table) for rows in tables]
        elif (
            kind == "activations"
            and (table := dispatch_table(workspace, catalogue, kind, [str(month - 1)])) is not None
        ):
            # The last activation of the month before may run into this one.
            tables = [rows if "status" in rows or "incident_id" in rows else join(rows, table) for rows in tables]
    return tables


def _carried_over(
    earlier: list[pd.DataFrame], later: list[pd.DataFrame], midnight: pd.Timestamp, settings: SelectionSettings
) -> list[Bools]:
    """For each table of the later month, the rows that continue a journey of the earlier one."""
    near = [rows.time.between(midnight - REACH, midnight + REACH, inclusive="left").to_numpy() for rows in later]
    before = [rows[rows.time.between(midnight - REACH, midnight, inclusive="left")] for rows in earlier]
    carried = [np.zeros(len(rows), dtype=bool) for rows in later]
    if not sum(map(len, before)) or not any(map(np.any, near)):
        return carried
    window = pd.concat([*(rows[close] for rows, close in zip(later, near, strict=True)), *before], ignore_index=True)
    by_table = np.split(carried_over(window, midnight, settings), np.cumsum([close.sum() for close in near]))
    for rows_carried, close, found in zip(carried, near, by_table, strict=False):
        rows_carried[close] = found
    return carried


def _assemble(workspace: Workspace, catalogue: Catalogue, month: pd.Period) -> pd.DataFrame:
    """A month's rows. A journey across the midnight between two months belongs to the one in which it began."""
    settings = workspace.params().selection
    start, end = (period.start_time.tz_localize("UTC") for period in (month, month + 1))
    own = _calendar_rows(workspace, catalogue, month)
    before = _calendar_rows(workspace, catalogue, month - 1, near=start)
    after = _calendar_rows(workspace, catalogue, month + 1, near=end)
    tables = [rows[~given] for rows, given in zip(own, _carried_over(before, own, start, settings), strict=True)]
    tables += [rows[taken] for rows, taken in zip(after, _carried_over(own, after, end, settings), strict=True)]
    tables = [rows for rows in tables if len(rows)]
    if not tables:
        return pd.DataFrame()
    # Equal rows must make equal bytes, or DVC would redo a month that has not changed.
    for name in {name for rows in tables for name in rows.select_dtypes("category")}:
        labels = pd.Index(
            sorted({label for rows in tables if name in rows for label in rows[name].dropna().unique()}), dtype="str"
        )
        for rows in tables:
            rows[name] = (
                (rows[name] if name in rows else pd.Series(index=rows.index))
                .astype("category")
                .cat.set_categories(labels)
            )
    columns = sorted({name for rows in tables for name in rows})
    return pd.concat(tables, ignore_index=True)[columns]
