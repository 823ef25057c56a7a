"""What a simulation is given: a fleet, and calls with their luck already drawn."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bluelight.avls.journeys import among
from bluelight.avls.logs import CATEGORY, TIME
from bluelight.errors import InputError
from bluelight.files.columns import Column, ReadSettings
from bluelight.files.places import EASTING, LAT, LON, NORTHING, in_degrees, position_columns
from bluelight.files.tables import Source, Table, require_sound
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.planning.trips.model import TripModel

_CALLED = Column(
    "time", "time", True, (*TIME.aliases, "call_time", "time_of_call"), date_aliases=("date", "date_of_call")
)
_DETAILS = (CATEGORY, Column("scene_s", "amount"), Column("hospital_s", "amount"), Column("conveyed", "number"))


def read_calls(source: Source, *, timezone: str = "UTC", settings: ReadSettings | None = None) -> pd.DataFrame:
    """`time`, `lat` and `lon`; optionally `category`, `scene_s`, `hospital_s` and `conveyed` (1 or 0)."""
    table = Table(source, (_CALLED, LAT, LON, EASTING, NORTHING, *_DETAILS), settings)
    rows = require_sound(table.read([_CALLED, *position_columns(table), *_DETAILS], timezone=timezone), table.name)
    if (negative := (rows.filter(["scene_s", "hospital_s"]) < 0).any(axis=1)).any():
        raise InputError(
            f"{table.name}, line {rows.line[negative].iloc[0]}: has a negative time. Mend or remove the row."
        )
    return (
        in_degrees(rows, table.settings.crs)
        .drop(columns=["line", "time_repeats"])
        .sort_values("time", kind="stable", ignore_index=True)
    )


def draw_luck(calls: pd.DataFrame, trips: TripModel, settings: SimulationSettings, *, replication: int) -> pd.DataFrame:
    """Fill in all that is random, call by call. Every policy and fleet then meets the same numbers."""
    rng, count = np.random.default_rng([settings.seed, replication, 2]), len(calls)
    given = calls.reindex(columns=[column.name for column in _DETAILS])
    urgent = np.where(
        given.category.isna(),
        rng.random(count) < settings.category_a_share,
        among(given.category, ("A", *settings.category_a)),
    )
    conveyed = np.where(given.conveyed.isna(), rng.random(count) < settings.conveyed_share, given.conveyed != 0)
    treated, loaded, handed_over = (
        60 * trips.stops[name].draw_minutes(count, rng) for name in ("sps_sp", "sphs_sp", "sphs_ph")
    )
    return calls[["time", "lat", "lon"]].assign(
        category=np.where(urgent, "A", "C"),
        conveyed=conveyed,
        scene_s=np.where(given.scene_s.isna(), np.where(conveyed, loaded, treated), given.scene_s),
        hospital_s=np.where(given.hospital_s.isna(), handed_over, given.hospital_s),
        pace=rng.lognormal(-(settings.travel_noise**2) / 2, settings.travel_noise, count),
    )


def list_vehicles(stations: pd.DataFrame) -> pd.DataFrame:
    """One row per vehicle. A station has one ambulance, no car and no end to its shift, unless it says otherwise."""
    defaults = {"vehicles": 1, "cars": 0, "shift_start_h": 0, "shift_hours": 24}
    rows = stations.assign(**{name: stations.get(name, value) for name, value in defaults.items()})
    if (rows[["vehicles", "cars"]] % 1).any(axis=None) or not rows.shift_hours.between(0.01, 24).all():
        raise InputError("stations need whole numbers of vehicles and cars, and shifts of up to 24 hours.")
    if not rows.vehicles.sum():
        raise InputError("the fleet has no ambulance. Give some station one or more `vehicles`.")
    kinds: Sequence[pd.DataFrame] = [
        rows.iloc[np.repeat(np.arange(len(rows)), rows[name].astype(int))].assign(is_car=name == "cars")
        for name in ("vehicles", "cars")
    ]
    return pd.concat(kinds, ignore_index=True)[["id", "lat", "lon", "is_car", "shift_start_h", "shift_hours"]].rename(
        columns={"id": "station"}
    )
