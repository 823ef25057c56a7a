"""Put one month's rows together from the parts of every file."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from bluelight.avls.dispatch import SUPPLIED_NAMES, from_activations, from_incidents, lacking_columns
from bluelight.avls.journeys import SelectionSettings
from bluelight.avls.month_ends import REACH, carried_over
from bluelight.files.batches import SHARED_INDEX_LOCK, Batches
from bluelight.files.parquet_batches import read_row_groups
from bluelight.pipeline.intake.kinds import ACTIVATIONS, INCIDENTS, LOG
from bluelight.pipeline.intake.parts import dispatch_table, part_file
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import Workspace


def assemble_month(workspace: Workspace, catalogue: Catalogue, month: pd.Period) -> list[Batches]:
    """The month's rows from each file that has any.

    A journey across the midnight between two months belongs to the one in which it began.
    """
    settings = workspace.params().selection
    start = month.start_time.tz_localize("UTC")
    end = (month + 1).start_time.tz_localize("UTC")
    own = _calendar_rows(workspace, catalogue, month)
    before = _calendar_rows(workspace, catalogue, month - 1, near=start)
    after = _calendar_rows(workspace, catalogue, month + 1, near=end)
    given_away = _carried_over(before, own, start, settings)
    taken_over = _carried_over(own, after, end, settings)
    tables = [rows.without_rows(given.index.to_numpy()) for rows, given in zip(own, given_away, strict=True)]
    tables += [Batches.of_frame(taken) for taken in taken_over]
    return [rows for rows in tables if len(rows)]


def _calendar_rows(
    workspace: Workspace, catalogue: Catalogue, month: pd.Period, *, near: pd.Timestamp | None = None
) -> list[Batches]:
    """A calendar month's rows from each file, or only those near a midnight."""
    tables = []
    for raw in catalogue.of_kind(LOG):
        if str(month) in raw.rows_by_month:
            rows = read_row_groups([part_file(workspace, catalogue, raw, str(month))])
            if near:
                rows = Batches.of_frame(_between(rows, near - REACH, near + REACH))
            rows = rows.with_constant("source", raw.name, dtype="category")
            tables.append(rows.with_constant("order", catalogue.files.index(raw), dtype="int64"))
    return _with_dispatch(workspace, catalogue, month, tables) if tables else []


def _with_dispatch(
    workspace: Workspace, catalogue: Catalogue, month: pd.Period, tables: list[Batches]
) -> list[Batches]:
    """With what the activations and incidents supply. Those of the month before may run into this one."""
    this_month = str(month)
    last_month = str(month - 1)
    activations = dispatch_table(workspace, catalogue, ACTIVATIONS, [this_month, last_month])
    if activations is not None:
        tables = [_joined(rows, from_activations, activations) for rows in tables]
    else:
        # With none of its own, the month takes the last month's only for logs that have no labels themselves.
        earlier = dispatch_table(workspace, catalogue, ACTIVATIONS, [last_month])
        if earlier is not None:
            tables = [rows if _is_labelled(rows) else _joined(rows, from_activations, earlier) for rows in tables]
    incidents = dispatch_table(workspace, catalogue, INCIDENTS, [this_month, last_month])
    if incidents is not None:
        tables = [_joined(rows, from_incidents, incidents) for rows in tables]
    return tables


def _joined(rows: Batches, supply: Callable[..., dict[str, pd.Series]], dispatch: pd.DataFrame) -> Batches:
    lacking = set.intersection(*rows.map(lacking_columns, SUPPLIED_NAMES))
    if not lacking:
        return rows

    def supplied(batch: pd.DataFrame) -> dict[str, pd.Series]:
        with SHARED_INDEX_LOCK:
            return supply(batch, dispatch, lacking=lacking)

    return rows.assign(supplied, ["time", "callsign", "incident_id"])


def _is_labelled(rows: Batches) -> bool:
    return "status" in rows or "incident_id" in rows


def _carried_over(
    earlier: list[Batches], later: list[Batches], midnight: pd.Timestamp, settings: SelectionSettings
) -> list[pd.DataFrame]:
    """For each table of the later month, the rows that continue a journey of the earlier one."""
    beginnings = [_between(rows, midnight - REACH, midnight + REACH) for rows in later]
    endings = [_between(rows, midnight - REACH, midnight) for rows in earlier] if beginnings else []
    if all(rows.empty for rows in endings) or all(rows.empty for rows in beginnings):
        return [rows.iloc[:0] for rows in beginnings]
    # A journey may run through several files, so all are judged together, and each then takes its share of the answer.
    continues = carried_over(pd.concat([*beginnings, *endings], ignore_index=True), midnight, settings)
    shares = np.split(continues, np.cumsum([len(rows) for rows in beginnings]))
    return [rows[share] for rows, share in zip(beginnings, shares, strict=False)]


def _between(rows: Batches, start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
    return rows.where(lambda batch: batch.time.between(start, end, inclusive="left"), ["time"])
