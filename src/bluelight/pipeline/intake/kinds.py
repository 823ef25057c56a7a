"""Tell what kind of table a file is, read it, and give each row its month."""

import logging
from pathlib import Path

import pandas as pd

from bluelight.avls.dispatch import ACTIVATION_COLUMNS, INCIDENT_COLUMNS, activation_rows, dispatch_kind, incident_rows
from bluelight.avls.logs import LOG_HEADINGS, holds_log, log_batches
from bluelight.avls.months import assign_months, with_months
from bluelight.avls.responses.headings import RESPONSE_HEADINGS, holds_responses, holds_trips, resembles_responses
from bluelight.avls.responses.reading import check_ends, response_months, response_rows
from bluelight.avls.unnamed_vehicles import vehicle_names
from bluelight.errors import InputError
from bluelight.files.batches import Batches
from bluelight.files.places import read_places
from bluelight.files.tables import Table
from bluelight.network.extent import CHECKED_POSITIONS, check_place
from bluelight.network.roads import RoadNetwork
from bluelight.pipeline.intake.readings import Reading
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params

log = logging.getLogger(__name__)
LOG = "log"
RESPONSES = "responses"
ACTIVATIONS = "activations"
INCIDENTS = "incidents"
PLACE_KINDS = ("stations", "hospitals", "population", "standby")
UNDATED = "undated"

_READERS = {ACTIVATIONS: activation_rows, INCIDENTS: incident_rows}
_KNOWN_COLUMNS = (*LOG_HEADINGS, *ACTIVATION_COLUMNS, *INCIDENT_COLUMNS)


def read_source(
    workspace: Workspace,
    params: Params,
    path: Path,
    *,
    kind: str | None,
    newest_known_s: float | None = None,
    vehicle: str = "",
) -> Reading:
    """With no `kind`, the headings tell a log from responses, activations or incidents.

    `vehicle` is for a log with no callsigns, and is the file's name by default.
    """
    if kind in PLACE_KINDS:
        reading = _read_places(path, params, kind)
    elif kind == RESPONSES:
        reading = _read_responses(Table(path, RESPONSE_HEADINGS, params.avls), params, newest_known_s)
    else:
        reading = _read_records(path, params, kind, newest_known_s, vehicle or vehicle_names([path])[0])
    if reading.kind == RESPONSES and workspace.network_file.exists():
        check_ends(reading.rows, RoadNetwork.load(workspace.network_file), str(path))
    if "lat" in reading.batches and workspace.network_file.exists():
        noun = "fixes" if reading.kind == LOG else "places"
        _check_place(reading.batches, RoadNetwork.load(workspace.network_file), str(path), noun=noun)
    return reading


def _check_place(rows: Batches, network: RoadNetwork, source: str, *, noun: str) -> None:
    """Only a refusal needs all the positions, to count them."""
    try:
        check_place(rows.sample(pd.DataFrame.dropna, ["lat", "lon"], at_least=CHECKED_POSITIONS), network, source)
    except InputError:
        check_place(rows.whole(["lat", "lon"]), network, source, noun=noun)


def _read_places(path: Path, params: Params, kind: str) -> Reading:
    rows = read_places(path, settings=params.avls, needs_weight=kind == "population")
    return Reading.of_frame(kind, rows, month=_undated(rows), table=None)


def _read_records(path: Path, params: Params, kind: str | None, newest_known_s: float | None, vehicle: str) -> Reading:
    """A table is taken for responses only if it is not a log, activations or incidents."""
    table = Table(path, _KNOWN_COLUMNS, params.avls)
    if kind is None:
        kind = _evident_kind(table)
    if kind is None:
        # The header was sought by the other kinds' columns, of which responses may have none.
        table_of_responses = Table(path, RESPONSE_HEADINGS, params.avls)
        if resembles_responses(table_of_responses):
            _refuse_trips(table_of_responses)
            return _read_responses(table_of_responses, params, newest_known_s)
        kind = LOG
    if kind == LOG:
        batches = log_batches(table, timezone=params.timezone, vehicle=vehicle)
        return Reading(LOG, with_months(batches, source=str(path), newest_known_s=newest_known_s), table)
    if kind not in _READERS:
        kinds = ", ".join([LOG, *_READERS, RESPONSES, *PLACE_KINDS])
        raise InputError(f"there is no kind {kind!r}. Choose from {kinds}.")
    rows = _READERS[kind](table, timezone=params.timezone)
    if kind == INCIDENTS and rows.time.isna().all() and rows.problem.isna().any():
        return Reading.of_frame(kind, rows, _undated(rows), table)
    month, problem = assign_months(rows, source=str(path), newest_known_s=newest_known_s)
    return Reading.of_frame(kind, rows.assign(problem=problem), month, table)


def _evident_kind(table: Table) -> str | None:
    kind = dispatch_kind(table)
    if kind is None and holds_log(table):
        kind = LOG
    if kind and holds_responses(table):
        log.warning(
            f"{table.name}: is taken as {kind}, but has the columns of responses too. To learn from its times, give it "
            "with `--kind responses`."
        )
    return kind


def _refuse_trips(table: Table) -> None:
    if holds_trips(table):
        raise InputError(
            f"{table.name}: holds the movements of trips, which `bluelight trips fit` takes. If every row is a drive "
            "to a call, give it with `--kind responses`."
        )


def _read_responses(table: Table, params: Params, newest_known_s: float | None) -> Reading:
    rows = response_rows(table, timezone=params.timezone)
    month, problem = response_months(rows, source=table.name, newest_known_s=newest_known_s)
    return Reading.of_frame(RESPONSES, rows.assign(problem=problem), month, table)


def _undated(rows: pd.DataFrame) -> pd.Series:
    return pd.Series(UNDATED, index=rows.index, dtype="category")
