"""All of the paper's models together: fitted to a service's trips, or as published."""

import zlib
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import ValidationError

from bluelight.arrays import Bools
from bluelight.errors import InputError
from bluelight.files.archives import require_file
from bluelight.files.atomic import write_text
from bluelight.files.columns import Column, ReadSettings
from bluelight.files.tables import Source, Table, require_sound
from bluelight.planning.trips import paper
from bluelight.planning.trips.curves import StopTimes, TravelCurve
from bluelight.planning.trips.demand import Demand
from bluelight.planning.trips.places import Ranks, distances_m
from bluelight.settings import Settings

FORMAT_VERSION = 1
PATTERNS = ("sps", "sphs")  # a trip's stops: s is the station, p the patient and h a hospital
MOVEMENTS = ("sps_sp", "sps_ps", "sphs_sp", "sphs_ph", "sphs_hs")  # a pattern, and one of its legs
STOPS = ("sps_sp", "sphs_sp", "sphs_ph")  # by the movement that each follows
DAYS_PER_MONTH = 365.25 / 12
_MIN_MOVEMENTS = 20  # of each kind, to fit a model
_STATION_BANDS = 5
_HELD_OUT_ONE_IN = 5
_COLUMNS = (
    Column("trip", "text"),
    Column("pattern", "text"),
    Column("leg", "text", required=True),
    Column("depart", "time", required=True),
    Column("duration_s", "amount", required=True),
    Column("length_m", "amount", required=True),
    Column("stop_s", "amount"),
    Column("from_lat", "number", required=True),
    Column("from_lon", "number", required=True),
    Column("to_lat", "number", required=True),
    Column("to_lon", "number", required=True),
)


class TripModel(Settings):
    format_version: int = FORMAT_VERSION
    timezone: str = "UTC"
    trips_per_month: dict[str, float]  # by pattern; only sps and sphs are generated
    demand: Demand
    stations: Ranks = Ranks()
    hospitals: Ranks = Ranks()
    hospitals_by_nearest: dict[str, Ranks] = {}  # noqa: RUF012
    travel: dict[str, TravelCurve]
    stops: dict[str, StopTimes]
    by_hour: tuple[float, ...] = (1.0,) * 24  # relative rates of starting, like the next two
    by_weekday: tuple[float, ...] = (1.0,) * 7
    by_month: tuple[float, ...] = (1.0,) * 12

    @property
    def conveyed_share(self) -> float:
        return self.trips_per_month["sphs"] / sum(self.trips_per_month[pattern] for pattern in PATTERNS)

    @classmethod
    def paper(cls, *, cell_m: int = 1500, timezone: str = "UTC") -> "TripModel":
        """As published. Ranks and start times are only in its figures, so here they are nearest and flat."""
        return cls(
            timezone=timezone,
            trips_per_month=paper.TRIPS_PER_MONTH,
            demand=paper.DEMAND_BY_CELL_M[cell_m],
            travel=paper.TRAVEL_CURVES,
            stops=paper.STOP_TIMES,
        )

    def save(self, path: str | Path) -> None:
        write_text(Path(path), self.model_dump_json(indent=1) + "\n")

    @classmethod
    def load(cls, path: str | Path) -> "TripModel":
        require_file(Path(path))
        try:
            model = cls.model_validate_json(Path(path).read_bytes())
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(
                f"{path}: not a trip model that this Bluelight reads ({first['loc']}: {first['msg']}). Make "
                "one with `bluelight trips fit`."
            ) from None
        if model.format_version > FORMAT_VERSION:
            raise InputError(
                f"{path}: has format {model.format_version}, and this Bluelight reads up to "
                f"{FORMAT_VERSION}. Upgrade Bluelight."
            )
        return model


def read_trips(source: Source, *, timezone: str = "UTC", settings: ReadSettings | None = None) -> pd.DataFrame:
    """The movements that belong to a trip, each with its `movement`, such as sphs_ph."""
    table = Table(source, _COLUMNS, settings)
    rows = require_sound(table.read(_COLUMNS, timezone=timezone), table.name)
    if not {"trip", "pattern", "stop_s"} <= set(rows):
        raise InputError(
            f"{table.name}: needs the columns trip, pattern and stop_s, as `bluelight trips generate` writes them."
        )
    rows = rows.dropna(subset=["trip", "pattern"]).drop(columns=["line", "depart_repeats"])
    return rows.assign(movement=rows.pattern + "_" + rows.leg).reset_index(drop=True)


def is_held_out(trips: pd.DataFrame) -> Bools:
    """A fixed random fifth of the trips (4.3), told by their ids alone."""
    hashes = np.array([zlib.crc32(str(trip).encode()) for trip in trips.trip], dtype=np.int64)
    return hashes % _HELD_OUT_ONE_IN == 0


def end_points(movements: pd.DataFrame, end: Literal["from", "to"]) -> pd.DataFrame:
    return pd.DataFrame({"lat": movements[f"{end}_lat"], "lon": movements[f"{end}_lon"]})


def fit_trips(
    trips: pd.DataFrame,
    *,
    stations: pd.DataFrame,
    hospitals: pd.DataFrame,
    population: pd.DataFrame,
    timezone: str = "UTC",
    cell_m: float = 1500,
) -> TripModel:
    """`trips` is as `read_trips` gives it. Every row is used, so hold some out first if you mean to validate."""
    by_movement = _split_by_movement(trips)
    outward = pd.concat([by_movement["sps_sp"], by_movement["sphs_sp"]])
    conveying = by_movement["sphs_ph"]
    starts = outward.depart.dt.tz_convert(timezone).dt.tz_localize(None)
    days = pd.date_range(starts.min().normalize(), starts.max().normalize())
    trips_per_day = trips.groupby("pattern").trip.nunique() / len(days)
    return TripModel(
        timezone=timezone,
        trips_per_month=(trips_per_day * DAYS_PER_MONTH).to_dict(),
        demand=Demand.fit(end_points(outward, "to"), population, cell_m=cell_m),
        stations=_fit_station_ranks(outward, stations),
        hospitals=_fit_hospital_ranks(conveying, hospitals),
        hospitals_by_nearest=_fit_hospital_ranks_by_nearest(conveying, hospitals),
        travel={name: _fit_travel(by_movement[name]) for name in MOVEMENTS},
        stops={name: StopTimes.fit(by_movement[name].stop_s.dropna().to_numpy() / 60) for name in STOPS},
        by_hour=_relative_rates(starts.dt.hour, observed=pd.RangeIndex(24), size=24),
        by_weekday=_relative_rates(starts.dt.day_of_week, observed=days.day_of_week, size=7),
        by_month=_relative_rates(starts.dt.month - 1, observed=days.month - 1, size=12),
    )


def _split_by_movement(trips: pd.DataFrame) -> dict[str, pd.DataFrame]:
    by_movement = {name: trips[trips.movement == name] for name in MOVEMENTS}
    too_few = [f"{len(rows)} {name}" for name, rows in by_movement.items() if len(rows) < _MIN_MOVEMENTS]
    if too_few:
        raise InputError(f"too few movements to fit: {', '.join(too_few)}. Each kind needs {_MIN_MOVEMENTS}.")
    return by_movement


def _fit_station_ranks(outward: pd.DataFrame, stations: pd.DataFrame) -> Ranks:
    station = distances_m(end_points(outward, "from"), stations).argmin(axis=1)
    return Ranks.fit(distances_m(end_points(outward, "to"), stations), station, bands=_STATION_BANDS)


def _fit_hospital_ranks(conveying: pd.DataFrame, hospitals: pd.DataFrame) -> Ranks:
    hospital = distances_m(end_points(conveying, "to"), hospitals).argmin(axis=1)
    return Ranks.fit(distances_m(end_points(conveying, "from"), hospitals), hospital)


def _fit_hospital_ranks_by_nearest(conveying: pd.DataFrame, hospitals: pd.DataFrame) -> dict[str, Ranks]:
    nearest = distances_m(end_points(conveying, "from"), hospitals).argmin(axis=1)
    return {
        hospitals["id"].iloc[hospital]: _fit_hospital_ranks(conveying[nearest == hospital], hospitals)
        for hospital in np.unique(nearest)
    }


def _fit_travel(movements: pd.DataFrame) -> TravelCurve:
    return TravelCurve.fit(movements.length_m.to_numpy(), movements.duration_s.to_numpy() / 60)


def _relative_rates(starts: pd.Series, *, observed: pd.Index, size: int) -> tuple[float, ...]:
    """By hour, weekday or month, the starts each time that it was observed, over the mean; 1 if it never was."""
    start_count = np.bincount(starts, minlength=size)
    times_observed = np.bincount(observed, minlength=size)
    rate = start_count / np.maximum(times_observed, 1)
    mean_rate = len(starts) / len(observed)
    return tuple(np.where(times_observed > 0, rate / mean_rate, 1.0))
