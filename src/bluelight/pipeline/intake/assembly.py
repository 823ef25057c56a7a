"""Put one month's rows together from the parts of every file."""

import numpy as np
import pandas as pd
import pyarrow.parquet

from bluelight.arrays import Bools
from bluelight.avls.dispatch import join_activations, join_incidents
from bluelight.avls.journeys import SelectionSettings
from bluelight.avls.month_ends import REACH, carried_over
from bluelight.pipeline.intake.kinds import LOG
from bluelight.pipeline.intake.parts import dispatch_table, part_file
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import Workspace


def assemble_month(workspace: Workspace, catalogue: Catalogue, month: pd.Period) -> pd.DataFrame:
    """A journey across the midnight between two months belongs to the one in which it began."""
    settings = workspace.params().selection
    start = month.start_time.tz_localize("UTC")
    end = (month + 1).start_time.tz_localize("UTC")
    own = _calendar_rows(workspace, catalogue, month)
    before = _calendar_rows(workspace, catalogue, month - 1, near=start)
    after = _calendar_rows(workspace, catalogue, month + 1, near=end)
    tables = [rows[~given] for rows, given in zip(own, _carried_over(before, own, start, settings), strict=True)]
    tables += [rows[taken] for rows, taken in zip(after, _carried_over(own, after, end, settings), strict=True)]
    return _joined([rows for rows in tables if len(rows)])


def _calendar_rows(
    workspace: Workspace, catalogue: Catalogue, month: pd.Period, *, near: pd.Timestamp | None = None
) -> list[pd.DataFrame]:
    """A calendar month's rows from each file, or only those near a midnight."""
    window = [("time", ">=", near - REACH), ("time", "<", near + REACH)] if near else None
    tables = []
    for raw in catalogue.of_kind(LOG):
        if str(month) in raw.rows_by_month:
            part = part_file(workspace, catalogue, raw, str(month))
            rows = pyarrow.parquet.read_table(part, filters=window).to_pandas()
            source = pd.Series(raw.name, index=rows.index, dtype="category")
            tables.append(rows.assign(source=source, order=catalogue.files.index(raw)))
    return _with_dispatch(workspace, catalogue, month, tables) if tables else []


def _with_dispatch(
    workspace: Workspace, catalogue: Catalogue, month: pd.Period, tables: list[pd.DataFrame]
) -> list[pd.DataFrame]:
    """With what the activations and incidents supply. Those of the month before may run into this one."""
    months = [str(month), str(month - 1)]
    if (activations := dispatch_table(workspace, catalogue, "activations", months)) is not None:
        tables = [join_activations(rows, activations) for rows in tables]
    elif (earlier := dispatch_table(workspace, catalogue, "activations", months[1:])) is not None:
        tables = [
            rows if "status" in rows or "incident_id" in rows else join_activations(rows, earlier) for rows in tables
        ]
    if (incidents := dispatch_table(workspace, catalogue, "incidents", months)) is not None:
        tables = [join_incidents(rows, incidents) for rows in tables]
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


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Equal rows must make equal bytes, or DVC would redo a month that has not changed. So all is put in order."""
    if not tables:
        return pd.DataFrame()
    for name in {name for rows in tables for name in rows.select_dtypes("category")}:
        used = {label for rows in tables if name in rows for label in rows[name].dropna().unique()}
        labels = pd.Index(sorted(used), dtype="str")
        for rows in tables:
            values = rows[name] if name in rows else pd.Series(index=rows.index)
            rows[name] = values.astype("category").cat.set_categories(labels)
    columns = sorted({name for rows in tables for name in rows})
    return pd.concat(tables, ignore_index=True)[columns]
