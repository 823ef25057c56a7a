"""All of the paper's models together: fitted to a service's trips, or as published."""

import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import ValidationError

from bluelight.arrays import Bools
from bluelight.errors import InputError
from bluelight.files.archives import require_file
from bluelight.files.atomic import write_text
from bluelight.files.columns import Column, ReadSettings
from bluelight.files.tables import Source, Table, require_sound
from bluelight.planning.trips.curves import StopTimes, TravelCurve
from bluelight.planning.trips.places import Demand, Ranks, distances_m
from bluelight.settings import Settings

FORMAT_VERSION = 1
PATTERNS = ("sps", "sphs")
MOVEMENTS = ("sps_sp", "sps_ps", "sphs_sp", "sphs_ph", "sphs_hs")
STOPS = ("sps_sp", "sphs_sp", "sphs_ph")  # by the movement that each follows
DAYS_PER_MONTH = 365.25 / 12
_MIN_TRIPS, _STATION_BANDS = 20, 5
_COLUMNS = (
    Column("trip", "text"),
    Column("pattern", "text"),
    Column("leg", "text", True),
    Column("depart", "time", True),
    *(Column(name, "amount", True) for name in ("duration_s", "length_m")),
    Column("stop_s", "amount"),
    *(Column(name, "number", True) for name in ("from_lat", "from_lon", "to_lat", "to_lon")),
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
        """Tables 1, 3, 4 and 6. Ranks and start times are only in its figures, so here they are nearest and flat."""
        demand = {
            500: ((0.080, 1.103), (0.145, -0.198)),
            1000: ((0.019, 1.278), (0.138, -5.751)),
            1500: ((0.009, 1.351), (0.139, -14.539)),
            2000: ((0.006, 1.369), (0.136, -23.532)),
        }[cell_m]
        travel = (
            (0.0009, 4.1949, 0.1309, 9471),
            (0.0009, 11.3793, 0.4603, 678),
            (0.0008, 4.8589, 0.1262, 5745),
            (0.0015, -9.0302, 0.1956, 28239),
            (0.0012, -1.1298, 0.1564, 19554),
        )
        stops = ((0.19, 0.59, 1, 0.14, 4), (0.21, 0.54, 1, 0.2, 4), (0.29, 0.04, 1, 0.22, 3))
        return cls(
            timezone=timezone,
            trips_per_month={"sps": 294.1, "sphs": 629.4},
            demand=Demand(cell_m=cell_m, power=demand[0], linear=demand[1]),
            travel={
                name: TravelCurve(a=a, b=b, c=c, d0=d0) for name, (a, b, c, d0) in zip(MOVEMENTS, travel, strict=True)
            },
            stops={
                name: StopTimes(**dict(zip(StopTimes.model_fields, row, strict=True)))
                for name, row in zip(STOPS, stops, strict=True)
            },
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
    return np.array([zlib.crc32(str(trip).encode()) % 5 == 0 for trip in trips.trip], dtype=bool)


def end_points(movements: pd.DataFrame, end: str) -> pd.DataFrame:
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
    by_movement = {name: trips[trips.movement == name] for name in MOVEMENTS}
    if thin := [f"{len(rows)} {name}" for name, rows in by_movement.items() if len(rows) < _MIN_TRIPS]:
        raise InputError(f"too few movements to fit: {', '.join(thin)}. Each kind needs {_MIN_TRIPS}.")
    outward, conveying = pd.concat([by_movement["sps_sp"], by_movement["sphs_sp"]]), by_movement["sphs_ph"]
    cases, starts = end_points(outward, "to"), outward.depart.dt.tz_convert(timezone).dt.tz_localize(None)
    station = distances_m(end_points(outward, "from"), stations).argmin(axis=1)
    to_hospital_m = distances_m(end_points(conveying, "from"), hospitals)
    hospital, nearest = distances_m(end_points(conveying, "to"), hospitals).argmin(axis=1), to_hospital_m.argmin(axis=1)
    days = pd.date_range(starts.min().normalize(), starts.max().normalize())

    def rates(seen: pd.Series, exposed: pd.Index, size: int) -> tuple[float, ...]:
        """Starts a day, relative to the mean; 1 where no day was observed."""
        count, exposure = np.bincount(seen, minlength=size), np.bincount(exposed, minlength=size)
        return tuple(np.where(exposure > 0, count / np.maximum(exposure, 1) / (len(seen) / len(exposed)), 1.0))

    return TripModel(
        timezone=timezone,
        trips_per_month=(trips.groupby("pattern").trip.nunique() / len(days) * DAYS_PER_MONTH).to_dict(),
        demand=Demand.fit(cases, population, cell_m=cell_m),
        stations=Ranks.fit(distances_m(cases, stations), station, bands=_STATION_BANDS),
        hospitals=Ranks.fit(to_hospital_m, hospital),
        hospitals_by_nearest={
            hospitals["id"].iloc[each]: Ranks.fit(to_hospital_m[nearest == each], hospital[nearest == each])
            for each in np.unique(nearest)
        },
        travel={
            name: TravelCurve.fit(rows.length_m.to_numpy(), rows.duration_s.to_numpy() / 60)
            for name, rows in by_movement.items()
        },
        stops={name: StopTimes.fit(by_movement[name].stop_s.dropna().to_numpy() / 60) for name in STOPS},
        by_hour=rates(starts.dt.hour, pd.Index(range(24)), 24),
        by_weekday=rates(starts.dt.day_of_week, days.day_of_week, 7),
        by_month=rates(starts.dt.month - 1, days.month - 1, 12),
    )
