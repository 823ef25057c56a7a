"""Tell what kind of table a file is, and read it into parts by month."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from bluelight.avls.dispatch import ACTIVATION_COLUMNS, INCIDENT_COLUMNS, activation_rows, dispatch_kind, incident_rows
from bluelight.avls.logs import LOG_HEADINGS, LOG_NAMES, log_rows
from bluelight.avls.months import assign_months
from bluelight.avls.shapes import shape_of
from bluelight.errors import InputError
from bluelight.files.places import read_places
from bluelight.files.tables import Table
from bluelight.network.extent import check_place
from bluelight.network.roads import RoadNetwork
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params

LOG = "log"
PLACE_KINDS = ("stations", "hospitals", "population", "standby")
UNDATED = "undated"


@dataclass(frozen=True, eq=False)
class Reading:
    kind: str
    rows: pd.DataFrame
    month: pd.Series  # by row; UNDATED for places, and for incidents with no time
    table: Table | None  # how the headings were taken, for all but places


def read_source(
    workspace: Workspace, params: Params, path: Path, *, kind: str | None, newest_known_s: float | None = None
) -> Reading:
    table = None
    if kind in PLACE_KINDS:
        rows = read_places(path, settings=params.avls, needs_weight=kind == "population")
        month = pd.Series(UNDATED, index=rows.index, dtype="category")
    else:
        table = Table(path, (*LOG_HEADINGS, *ACTIVATION_COLUMNS, *INCIDENT_COLUMNS), params.avls)
        kind = kind or dispatch_kind(table) or LOG
        readers = {LOG: log_rows, "activations": activation_rows, "incidents": incident_rows}
        if kind not in readers:
            raise InputError(f"there is no kind {kind!r}. Choose from {', '.join([*readers, *PLACE_KINDS])}.")
        rows = readers[kind](table, timezone=params.timezone)
        if kind == "incidents" and rows.time.isna().all() and rows.problem.isna().any():
            month = pd.Series(UNDATED, index=rows.index, dtype="category")
        else:
            month, rows["problem"] = assign_months(rows, source=str(path), newest_known_s=newest_known_s)
    assert kind is not None
    if "lat" in rows and workspace.network_file.exists():
        check_place(
            rows, RoadNetwork.load(workspace.network_file), str(path), noun="fixes" if kind == LOG else "places"
        )
    return Reading(kind, rows, month, table)


def describe_reading(path: Path, reading: Reading, params: Params) -> str:
    rows, table = reading.rows, reading.table
    kind = f"a table of {reading.kind}"
    if reading.kind == LOG:
        shape = shape_of(rows, params.selection)
        kind = (
            "a continuous feed" if shape == "incidents" and "incident_id" not in rows else f"a log in the {shape} shape"
        )
    lines = [f"{path}: {kind}, with {len(rows):,} rows"]
    if table:
        lines += [f"  {name:<14} from {heading!r}" for name, heading in table.used.items()]
        if unused := [heading for heading in table.headings if heading and heading not in table.used.values()]:
            lines.append(f"  not used: {', '.join(map(repr, unused))}")
        lines.append(
            "  by month: "
            + ", ".join(f"{month} {count:,}" for month, count in reading.month.value_counts(sort=False).items())
        )
        bad = rows[rows.problem.notna()]
        lines += [
            f"  {len(bad):,} rows cannot be used",
            *(f"    line {row.line}: {row.problem}" for row in bad.head(3).itertuples()),
        ]
        rows = rows[rows.problem.isna()].drop(columns="problem")
    if reading.kind == LOG:
        rows = rows.filter(LOG_NAMES)
    return "\n".join(
        [
            *lines,
            f"  the first rows, with stamps that have no offset read as {params.timezone}:",
            rows.head(3).to_string(index=False),
        ]
    )
