"""Keep data/months/ true to the catalogue. Every step here can be interrupted and run again."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet

from bluelight.avls.journeys import JOURNEY_KEYS
from bluelight.avls.logs import check_place, read_log
from bluelight.avls.months import assign_months
from bluelight.files.atomic import atomic_path, remove, write_text
from bluelight.network.roads import RoadNetwork
from bluelight.pipeline import dag
from bluelight.pipeline.catalogue import Catalogue, RawFile
from bluelight.pipeline.versions import code_hash
from bluelight.pipeline.workspace import Workspace

_MIDNIGHT_REACH = pd.Timedelta(hours=3)
_MONTHLY_FOLDERS = ("months", "valid", "quarantine", "clean", "funnel", "matched")


def _short_hash(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def _reading_hash(workspace: Workspace) -> str:
    params = workspace.params()
    return _short_hash(params.timezone, params.avls.model_dump(), code_hash("files", "avls/logs.py", "avls/months.py"))


def _parts_folder(workspace: Workspace, raw: RawFile) -> Path:
    return workspace.private("filed") / raw.sha256[:12]


def file_rows(workspace: Workspace, catalogue: Catalogue, raw: RawFile, path: Path) -> None:
    """Read a raw file into one cached part per month, and note in `raw` what it held."""
    params = workspace.params()
    rows = read_log(path, timezone=params.timezone, settings=params.avls)
    newest_s = max((file.last_s for file in catalogue.live if file is not raw), default=None)
    month, rows["problem"] = assign_months(rows, source=str(path), newest_known_s=newest_s)
    if workspace.network_file.exists():
        check_place(rows, RoadNetwork.load(workspace.network_file), str(path))
    with atomic_path(_parts_folder(workspace, raw)) as partial:
        partial.mkdir()
        for name in month.cat.categories:
            rows[month == name].to_parquet(partial / f"{name}.parquet", index=False)
    times = rows.time[rows.problem.isna()]
    raw.rows_by_month = month.value_counts(sort=False).to_dict()
    raw.first_s, raw.last_s, raw.read_with = times.min().timestamp(), times.max().timestamp(), _reading_hash(workspace)


def sync_months(workspace: Workspace) -> list[str]:
    """Rebuild the months whose files, or way of being read, have changed. Returns those that now differ."""
    catalogue, reading = Catalogue.load(workspace), _reading_hash(workspace)
    for raw in catalogue.live:
        if raw.read_with != reading:
            _refile(workspace, catalogue, raw)
    months, changed, rebuilt = [], [], []
    for month in (month for month in catalogue.months if month not in catalogue.withdrawn):
        path = workspace.data / "months" / f"{month}.parquet"
        around = {str(pd.Period(month) + step) for step in (-1, 0, 1)}
        recipe = _short_hash(reading, [raw.sha256 for raw in catalogue.live if around & set(raw.rows_by_month)])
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
    file_rows(workspace, catalogue, raw, stored)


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
    for raw in catalogue.live:
        if str(month) in raw.rows_by_month:
            part = _parts_folder(workspace, raw) / f"{month}.parquet"
            if not part.exists():
                _refile(workspace, catalogue, raw)
            window = [("time", ">=", near - _MIDNIGHT_REACH), ("time", "<", near + _MIDNIGHT_REACH)] if near else None
            rows = pyarrow.parquet.read_table(part, filters=window).to_pandas()
            tables.append(
                rows.assign(
                    source=pd.Series(raw.name, index=rows.index, dtype="category"), order=catalogue.files.index(raw)
                )
            )
    return tables


def _continues(rows: pd.DataFrame, earlier: list[pd.DataFrame], midnight: pd.Timestamp) -> pd.Series:
    """The rows just after a month's first midnight whose journey began just before it."""
    keys, result = list(JOURNEY_KEYS), pd.Series(False, index=rows.index)
    begun = [
        table.loc[table.time.between(midnight - _MIDNIGHT_REACH, midnight), keys].dropna()
        for table in earlier
        if "incident_id" in table
    ]
    if begun and "incident_id" in rows:
        early = rows.time.between(midnight, midnight + _MIDNIGHT_REACH, inclusive="left")
        known = {key for table in begun for key in table.drop_duplicates().itertuples(index=False, name=None)}
        result[early] = np.array(
            [key in known for key in rows.loc[early, keys].itertuples(index=False, name=None)], dtype=bool
        )
    return result


def _assemble(workspace: Workspace, catalogue: Catalogue, month: pd.Period) -> pd.DataFrame:
    """A month's rows. A journey across the midnight between two months belongs to the one in which it began."""
    start, end = (period.start_time.tz_localize("UTC") for period in (month, month + 1))
    own = _calendar_rows(workspace, catalogue, month)
    before = _calendar_rows(workspace, catalogue, month - 1, near=start)
    tables = [rows[~_continues(rows, before, start)] for rows in own]
    tables += [rows[_continues(rows, own, end)] for rows in _calendar_rows(workspace, catalogue, month + 1, near=end)]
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
