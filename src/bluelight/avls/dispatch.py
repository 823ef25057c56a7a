"""London's activation and incident tables (Poulton 2019, 4.4 and 4.5): read them, and join them to the AVLS rows."""

from collections.abc import Container
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.avls.logs import CALLSIGN, CATEGORY, INCIDENT, VEHICLE_TYPE
from bluelight.files.columns import Column
from bluelight.files.tables import Table
from bluelight.files.times import UTC_TIME


class _Mark(NamedTuple):
    """A moment in the handling of a call (thesis 4.7). A table gives it as a time, or as seconds from the call."""

    name: str
    time_aliases: tuple[str, ...]
    seconds_aliases: tuple[str, ...] = ()

    @property
    def seconds_name(self) -> str:
        return f"{self.name}_s"


_INCIDENT = replace(INCIDENT, required=True)
_DISPATCHED = Column(
    "dispatched",
    "time",
    required=True,
    aliases=("dispatch_time", "dispatched_at", "time_dispatched", "activated", "mobilised"),
)
_ARRIVED = Column("arrived", "time", aliases=("arrival_time", "arrived_at", "on_scene", "on_scene_time", "at_scene"))
ACTIVATION_COLUMNS = (_INCIDENT, CALLSIGN, _DISPATCHED, _ARRIVED, VEHICLE_TYPE)
ACTIVATION_TIMES = ("dispatched", "arrived")  # as they are joined to a log's rows

_CALLED = Column(
    "call_time",
    "time",
    aliases=("call_received", "call_connect", "call_start", "received", "t0", "time_of_call"),
    date_aliases=("call_date", "date_of_call"),
)
_MARKS = (
    _Mark("located", ("location_confirmed", "address_identified"), ("t2",)),
    _Mark("complaint", ("chief_complaint_time",), ("t3",)),
    _Mark("determinant", ("determinant_time", "severity_identified"), ("t4",)),
    _Mark("first_dispatch", ("first_dispatched",)),
    _Mark("first_arrival", ("first_on_scene",)),
)
_MARK_TIMES = tuple(Column(mark.name, "time", aliases=mark.time_aliases) for mark in _MARKS)
_MARK_SECONDS = tuple(Column(mark.seconds_name, "amount", aliases=mark.seconds_aliases) for mark in _MARKS)
_SECONDS_NAMES = [mark.seconds_name for mark in _MARKS]
INCIDENT_COLUMNS = (_INCIDENT, CATEGORY, _CALLED, *_MARK_TIMES, *_MARK_SECONDS)

SUPPLIED_NAMES = ("incident_id", "status", "vehicle_type", "category")  # to a log that lacks them
_LONGEST_RUN = pd.Timedelta(hours=3)
_ARRIVAL_GRACE = pd.Timedelta(seconds=15)  # the fix that shows the arrival comes just after it


def dispatch_kind(table: Table) -> str | None:
    """Which of the two tables the headings are those of, if either."""
    if table.has(_INCIDENT, CALLSIGN, _DISPATCHED):
        return "activations"
    describes_calls = table.has(CATEGORY) or table.has(_CALLED)
    if table.has(_INCIDENT) and describes_calls and not table.has(CALLSIGN):
        return "incidents"
    return None


def activation_rows(table: Table, *, timezone: str) -> pd.DataFrame:
    """`time` is that of dispatch."""
    rows = table.read(ACTIVATION_COLUMNS, timezone=timezone).rename(columns={"dispatched": "time"})
    if "arrived" in rows:
        rows["arrived"] = _not_before(rows, "arrived", rows.time)
    return rows.filter(["line", "time", "arrived", "callsign", "incident_id", "vehicle_type", "problem"])


def incident_rows(table: Table, *, timezone: str) -> pd.DataFrame:
    """`time` is that of the call, if given, and each mark is in seconds from it."""
    rows = table.read(INCIDENT_COLUMNS, timezone=timezone)
    rows["time"] = rows.get("call_time", pd.Series(pd.NaT, index=rows.index, dtype=UTC_TIME))
    for mark in _MARKS:
        if mark.name in rows:
            since_call = _not_before(rows, mark.name, rows.time) - rows.time
            rows[mark.seconds_name] = since_call.dt.total_seconds()
    return rows.filter(["line", "time", "incident_id", "category", *_SECONDS_NAMES, "problem"])


def _not_before(rows: pd.DataFrame, name: str, start: pd.Series) -> pd.Series:
    """A time in the hour that the clocks repeat, if it seems to precede its start, is of the second pass."""
    in_second_pass = rows[f"{name}_repeats"] & (rows[name] < start)
    return rows[name].mask(in_second_pass, rows[name] + pd.Timedelta(hours=1))


def join_activations(rows: pd.DataFrame, activations: pd.DataFrame) -> pd.DataFrame:
    """Give each row its vehicle's incident, type and status from the activation under way, where the log lacks them.

    With the status come the activation's own times, `dispatched` and `arrived`.
    """
    return rows.assign(**from_activations(rows, activations, lacking=lacking_columns(rows)))


def lacking_columns(rows: pd.DataFrame) -> set[str]:
    return {name for name in SUPPLIED_NAMES if name not in rows or rows[name].isna().all()}


def from_activations(rows: pd.DataFrame, activations: pd.DataFrame, *, lacking: Container[str]) -> dict[str, pd.Series]:
    """The columns to join to some rows of a log. `lacking` are those that are blank in all of its rows."""
    latest = _latest_activations(rows, activations)
    # With no arrival, the activation stays open. Its journey is ended later, where the vehicle stops.
    has_arrived = rows.time > latest.arrived + _ARRIVAL_GRACE
    active = (rows.time <= latest.dispatched + _LONGEST_RUN) & ~has_arrived
    supplied = {}
    if "incident_id" in lacking:
        supplied["incident_id"] = latest.incident_id.where(active)
    if "status" in lacking:
        supplied["status"] = pd.Categorical.from_codes(np.where(active, 1, 0), ["other", "en_route"])
    if "vehicle_type" in lacking and "vehicle_type" in latest:
        supplied["vehicle_type"] = latest.vehicle_type
    if "status" in supplied:
        supplied |= {name: latest[name].where(active) for name in ACTIVATION_TIMES}
    return supplied


def _latest_activations(rows: pd.DataFrame, activations: pd.DataFrame) -> pd.DataFrame:
    """By row, the last activation of its vehicle that was dispatched by then."""
    asked = rows[["time", "callsign"]].dropna().sort_values("time", kind="stable")
    known = activations[activations.callsign.isin(asked.callsign.cat.categories)].sort_values("time", kind="stable")
    known = known.assign(callsign=known.callsign.astype("str").astype(asked.callsign.dtype), dispatched=known.time)
    for label in known.filter(["incident_id", "vehicle_type"]):
        known[label] = known[label].astype("category")
    if "arrived" not in known:
        known["arrived"] = pd.Series(pd.NaT, index=known.index, dtype=UTC_TIME)
    found = pd.merge_asof(asked, known, on="time", by="callsign")
    return found.set_axis(asked.index).reindex(rows.index)


def join_incidents(rows: pd.DataFrame, incidents: pd.DataFrame) -> pd.DataFrame:
    """Give each row its incident's category, where the log lacks one. A reused id means its nearest call."""
    return rows.assign(**from_incidents(rows, incidents, lacking=lacking_columns(rows)))


def from_incidents(rows: pd.DataFrame, incidents: pd.DataFrame, *, lacking: Container[str]) -> dict[str, pd.Series]:
    """As `from_activations`."""
    if "incident_id" not in rows or "category" not in incidents or "category" not in lacking:
        return {}
    ids = rows.incident_id.astype("category")
    asked = pd.DataFrame({"id": ids, "time": rows.time}).dropna().sort_values("time", kind="stable")
    found = pd.merge_asof(asked, _calls_among(ids, incidents), on="time", by="id", direction="nearest")
    return {"category": found.category.set_axis(asked.index).reindex(rows.index)}


def _calls_among(ids: pd.Series, incidents: pd.DataFrame) -> pd.DataFrame:
    """`id`, `time` and `category`, in order of time. A call with no time is put in 1970, so any other is nearer."""
    known = incidents[incidents.incident_id.isin(ids.cat.categories)]
    calls = pd.DataFrame(
        {
            "id": known.incident_id.astype("str").astype(ids.dtype),
            "time": known.time.fillna(pd.Timestamp(0, tz="UTC")),
            "category": known.category.astype("category"),
        }
    )
    return calls.drop_duplicates(["id", "time"], keep="last").sort_values("time")


def call_flow(incidents: pd.DataFrame) -> pd.DataFrame:
    """By incident, the seconds that thesis 4.7 studies. Steps that the table cannot give are left out."""
    marks = incidents.reindex(columns=_SECONDS_NAMES).astype(np.float64)
    steps = {
        "Call to location confirmed": marks.located_s,
        "Call to chief complaint": marks.complaint_s,
        "Call to determinant": marks.determinant_s,
        "Determinant to first dispatch": marks.first_dispatch_s - marks.determinant_s,
        "Call to first dispatch": marks.first_dispatch_s,
        "First dispatch to first arrival": marks.first_arrival_s - marks.first_dispatch_s,
        "Call to first arrival": marks.first_arrival_s,
    }
    return pd.DataFrame(steps).dropna(axis=1, how="all")
