"""Put one month's rows together from the parts of every file."""

import numpy as np
import pandas as pd
import pyarrow.parquet

from bluelight.arrays import Bools
from bluelight.avls.dispatch import join_activations, join_incidents
from bluelight.avls.journeys import SelectionSettings
from bluelight.avls.month_ends import REACH, carried_over
from bluelight.pipeline.intake.kinds import ACTIVATIONS, INCIDENTS, LOG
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
    given_away = _carried_over(before, own, start, settings)
    taken_over = _carried_over(own, after, end, settings)
    tables = [rows[~given] for rows, given in zip(own, given_away, strict=True)]
    tables += [rows[taken] for rows, taken in zip(after, taken_over, strict=True)]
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
    this_month = str(month)
    last_month = str(month - 1)
    activations = dispatch_table(workspace, catalogue, ACTIVATIONS, [this_month, last_month])
    if activations is not None:
        tables = [join_activations(rows, activations) for rows in tables]
    else:
        # With none of its own, the month takes the last month's only for logs that have no labels themselves.
        earlier = dispatch_table(workspace, catalogue, ACTIVATIONS, [last_month])
        if earlier is not None:
            tables = [rows if _is_labelled(rows) else join_activations(rows, earlier) for rows in tables]
    incidents = dispatch_table(workspace, catalogue, INCIDENTS, [this_month, last_month])
    if incidents is not None:
        tables = [join_incidents(rows, incidents) for rows in tables]
    return tables


def _is_labelled(rows: pd.DataFrame) -> bool:
    return "status" in rows or "incident_id" in rows


def _carried_over(
    earlier: list[pd.DataFrame], later: list[pd.DataFrame], midnight: pd.Timestamp, settings: SelectionSettings
) -> list[Bools]:
    """For each table of the later month, the rows that continue a journey of the earlier one."""
    endings = [rows[_between(rows, midnight - REACH, midnight)] for rows in earlier]
    near_midnight = [_between(rows, midnight - REACH, midnight + REACH) for rows in later]
    beginnings = [rows[near] for rows, near in zip(later, near_midnight, strict=True)]
    carried = [np.zeros(len(rows), dtype=bool) for rows in later]
    if all(rows.empty for rows in endings) or all(rows.empty for rows in beginnings):
        return carried
    # A journey may run through several files, so all are judged together, and each then takes its share of the answer.
    continues = carried_over(pd.concat([*beginnings, *endings], ignore_index=True), midnight, settings)
    start = 0
    for carried_rows, near in zip(carried, near_midnight, strict=True):
        stop = start + near.sum()
        carried_rows[near] = continues[start:stop]
        start = stop
    return carried


def _between(rows: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp) -> Bools:
    return rows.time.between(start, end, inclusive="left").to_numpy()


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Equal rows must make equal bytes, or DVC would redo a month that has not changed. So all is put in order."""
    if not tables:
        return pd.DataFrame()
    label_columns = {name for rows in tables for name in rows.select_dtypes("category")}
    for name in label_columns:
        _share_categories(tables, name)
    columns = sorted({name for rows in tables for name in rows})
    return pd.concat(tables, ignore_index=True)[columns]


def _share_categories(tables: list[pd.DataFrame], name: str) -> None:
    """Give every table the column `name`, with the same categories: the labels in use, sorted."""
    used = {label for rows in tables if name in rows for label in rows[name].dropna().unique()}
    labels = pd.Index(sorted(used), dtype="str")
    for rows in tables:
        values = rows[name] if name in rows else pd.Series(index=rows.index)
        rows[name] = values.astype("category").cat.set_categories(labels)
