"""London's activation and incident tables (Poulton 2019, 4.4 and 4.5): read them, and join them to the AVLS rows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Ints
from bluelight.avls.logs import CALLSIGN, CATEGORY, INCIDENT, VEHICLE_TYPE
from bluelight.avls.stops import STANDING_M
from bluelight.files.columns import Column
from bluelight.files.tables import Table
from bluelight.files.times import UTC_TIME, epoch_seconds
from bluelight.network.projection import great_circle_m

_INCIDENT = replace(INCIDENT, required=True)
_DISPATCHED = Column(
    "dispatched", "time", True, ("dispatch_time", "dispatched_at", "time_dispatched", "activated", "mobilised")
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
# Each mark of thesis 4.7 is a time or, with _s after its name, seconds from the call.
_MARKS = {
    "located": (("location_confirmed", "address_identified"), ("t2",)),
    "complaint": (("chief_complaint_time",), ("t3",)),
    "determinant": (("determinant_time", "severity_identified"), ("t4",)),
    "first_dispatch": (("first_dispatched",), ()),
    "first_arrival": (("first_on_scene",), ()),
}
INCIDENT_COLUMNS = (
    _INCIDENT,
    CATEGORY,
    _CALLED,
    *(Column(name, "time", aliases=times) for name, (times, _) in _MARKS.items()),
    *(Column(f"{name}_s", "amount", aliases=offsets) for name, (_, offsets) in _MARKS.items()),
)
_LONGEST_RUN = pd.Timedelta(hours=3)
_ARRIVAL_GRACE = pd.Timedelta(seconds=15)  # the fix that shows the arrival comes just after it


def dispatch_kind(table: Table) -> str | None:
    """ "activations" or "incidents" if the headings are those of one."""
    if table.has(_INCIDENT, CALLSIGN, _DISPATCHED):
        return "activations"
    return (
        "incidents"
        if table.has(_INCIDENT) and not table.has(CALLSIGN) and (table.has(CATEGORY) or table.has(_CALLED))
        else None
    )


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
    for name in (name for name in _MARKS if name in rows):
        rows[f"{name}_s"] = (_not_before(rows, name, rows.time) - rows.time).dt.total_seconds()
    return rows.filter(["line", "time", "incident_id", "category", *(f"{name}_s" for name in _MARKS), "problem"])


def _not_before(rows: pd.DataFrame, name: str, start: pd.Series) -> pd.Series:
    """A time in the hour that the clocks repeat, if it seems to precede its start, is of the second pass."""
    return rows[name].mask(rows[f"{name}_repeats"] & (rows[name] < start), rows[name] + pd.Timedelta(hours=1))


def join_activations(rows: pd.DataFrame, activations: pd.DataFrame) -> pd.DataFrame:
    """Give each row its vehicle's incident, type and status from the activation under way, where the log lacks them.

    With the status come the activation's own times, `dispatched` and `arrived`.
    """
    timed = rows.loc[rows.time.notna() & rows.callsign.notna(), ["time", "callsign"]].sort_values("time", kind="stable")
    known = activations[activations.callsign.isin(timed.callsign.cat.categories)].sort_values("time", kind="stable")
    known = known.assign(callsign=known.callsign.astype("str").astype(timed.callsign.dtype), dispatched=known.time)
    known = known.astype(dict.fromkeys(known.filter(["incident_id", "vehicle_type"]), "category"))
    if "arrived" not in known:
        known["arrived"] = pd.Series(pd.NaT, index=known.index, dtype=UTC_TIME)
    latest = pd.merge_asof(timed, known, on="time", by="callsign").set_axis(timed.index).reindex(rows.index)
    # With no arrival, the activation stays open. Its journey is ended later, where the vehicle stops.
    active = (rows.time <= latest.dispatched + _LONGEST_RUN) & ~(rows.time > latest.arrived + _ARRIVAL_GRACE)
    status = pd.Categorical.from_codes(active.astype(int), ["other", "en_route"])
    supplied = {"incident_id": latest.incident_id.where(active), "status": pd.Series(status, index=rows.index)}
    if "vehicle_type" in latest:
        supplied["vehicle_type"] = latest.vehicle_type
    supplied = {name: values for name, values in supplied.items() if name not in rows or rows[name].isna().all()}
    if "status" in supplied:
        supplied |= {name: latest[name].where(active) for name in ACTIVATION_TIMES}
    return rows.assign(**supplied)


def pin_to_activations(rows: pd.DataFrame) -> pd.DataFrame:
    """Begin and end each activation at its own times, though no fix was taken just then. Rows are in driving order.

    A vehicle that stood before its dispatch was still there at the dispatch, and one that stood after its arrival was
    there already. So that fix joins the activation, under the activation's time.
    """
    if "dispatched" not in rows:
        return rows
    rows = rows.copy()
    for name, outwards in (("dispatched", -1), ("arrived", 1)):
        inner, outer = _standing_beside(rows, name, outwards)
        rows.loc[rows.index[outer], "time"] = rows[name].array[inner]
        for label in rows.filter(["status", "incident_id", "category", "vehicle_type", *ACTIVATION_TIMES]):
            rows.loc[rows.index[outer], label] = rows[label].array[inner]
    return rows


def _standing_beside(rows: pd.DataFrame, name: str, outwards: int) -> tuple[Ints, Ints]:
    """The rows just inside an activation's time `name`, and those just outside it at which the vehicle stood."""
    vehicle = rows.callsign.cat.codes.to_numpy()
    lat = rows.lat.to_numpy()
    lon = rows.lon.to_numpy()

    def together(fix: Ints, other: Ints) -> Bools:
        close = great_circle_m(lat[fix], lon[fix], lat[other], lon[other]) < STANDING_M
        return close & (vehicle[fix] == vehicle[other]) & (fix != other)

    time_s = epoch_seconds(rows.time)
    edge_s = epoch_seconds(rows[name])
    inner = np.flatnonzero(outwards * (edge_s - time_s) > 0)
    outer = (inner + outwards).clip(0, len(rows) - 1)
    across = (vehicle[outer] == vehicle[inner]) & (outwards * (time_s[outer] - edge_s[inner]) > 0)
    if name == "arrived":
        across &= ~(epoch_seconds(rows.dispatched.iloc[outer]) > edge_s[inner])  # not the next activation's first fix
    inner, outer = inner[across], outer[across]
    beyond = (outer + outwards).clip(0, len(rows) - 1)
    stood = together(outer, inner) | together(outer, beyond)
    return inner[stood], outer[stood]


def join_incidents(rows: pd.DataFrame, incidents: pd.DataFrame) -> pd.DataFrame:
    """Give each row its incident's category, where the log lacks one. A reused id means its nearest call."""
    if "incident_id" not in rows or "category" not in incidents or ("category" in rows and rows.category.notna().any()):
        return rows
    ids = rows.incident_id.astype("category")
    known = incidents[incidents.incident_id.isin(ids.cat.categories)]
    known = pd.DataFrame(
        {
            "id": known.incident_id.astype("str").astype(ids.dtype),
            "time": known.time,
            "category": known.category.astype("category"),
        }
    )
    known["time"] = known.time.fillna(pd.Timestamp(0, tz="UTC"))
    asked = pd.DataFrame({"id": ids, "time": rows.time}).dropna().sort_values("time", kind="stable")
    found = pd.merge_asof(
        asked,
        known.drop_duplicates(["id", "time"], keep="last").sort_values("time"),
        on="time",
        by="id",
        direction="nearest",
    )
    return rows.assign(category=found.category.set_axis(asked.index).reindex(rows.index))


def call_flow(incidents: pd.DataFrame) -> pd.DataFrame:
    """By incident, the seconds that thesis 4.7 studies. Steps that the table cannot give are left out."""
    marks = incidents.reindex(columns=[f"{name}_s" for name in _MARKS]).astype(np.float64)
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
