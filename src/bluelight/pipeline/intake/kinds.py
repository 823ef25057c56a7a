"""Tell what kind of table a file is, read it, and give each row its month."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from bluelight.avls.dispatch import ACTIVATION_COLUMNS, INCIDENT_COLUMNS, activation_rows, dispatch_kind, incident_rows
from bluelight.avls.logs import LOG_HEADINGS, log_rows
from bluelight.avls.months import assign_months
from bluelight.errors import InputError
from bluelight.files.places import read_places
from bluelight.files.tables import Table
from bluelight.network.extent import check_place
from bluelight.network.roads import RoadNetwork
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params

LOG = "log"
ACTIVATIONS = "activations"
INCIDENTS = "incidents"
PLACE_KINDS = ("stations", "hospitals", "population", "standby")
UNDATED = "undated"

_READERS = {LOG: log_rows, ACTIVATIONS: activation_rows, INCIDENTS: incident_rows}
_KNOWN_COLUMNS = (*LOG_HEADINGS, *ACTIVATION_COLUMNS, *INCIDENT_COLUMNS)


@dataclass(frozen=True, eq=False)
class Reading:
    kind: str
    rows: pd.DataFrame
    month: pd.Series  # by row; UNDATED for places, and for incidents with no time
    table: Table | None  # how the headings were taken, for all but places

    @property
    def rows_by_month(self) -> dict[str, int]:
        return self.month.value_counts(sort=False).to_dict()


def read_source(
    workspace: Workspace, params: Params, path: Path, *, kind: str | None, newest_known_s: float | None = None
) -> Reading:
    """With no `kind`, the headings tell a log from activations or incidents."""
    if kind in PLACE_KINDS:
        reading = _read_places(path, params, kind)
    else:
        reading = _read_records(path, params, kind, newest_known_s)
    if "lat" in reading.rows and workspace.network_file.exists():
        noun = "fixes" if reading.kind == LOG else "places"
        check_place(reading.rows, RoadNetwork.load(workspace.network_file), str(path), noun=noun)
    return reading


def _read_places(path: Path, params: Params, kind: str) -> Reading:
    rows = read_places(path, settings=params.avls, needs_weight=kind == "population")
    return Reading(kind, rows, month=_undated(rows), table=None)


def _read_records(path: Path, params: Params, kind: str | None, newest_known_s: float | None) -> Reading:
    """A log, activations or incidents."""
    table = Table(path, _KNOWN_COLUMNS, params.avls)
    kind = kind or dispatch_kind(table) or LOG
    if kind not in _READERS:
        raise InputError(f"there is no kind {kind!r}. Choose from {', '.join([*_READERS, *PLACE_KINDS])}.")
    rows = _READERS[kind](table, timezone=params.timezone)
    if kind == INCIDENTS and rows.time.isna().all() and rows.problem.isna().any():
        return Reading(kind, rows, _undated(rows), table)
    month, problem = assign_months(rows, source=str(path), newest_known_s=newest_known_s)
    return Reading(kind, rows.assign(problem=problem), month, table)


def _undated(rows: pd.DataFrame) -> pd.Series:
    return pd.Series(UNDATED, index=rows.index, dtype="category")
