"""Fit a trip model to a service's own trips."""

import numpy as np
import pandas as pd

from bluelight.errors import InputError
from bluelight.planning.trips.curves import StopTimes, TravelCurve
from bluelight.planning.trips.demand import Demand
from bluelight.planning.trips.model import DAYS_PER_MONTH, MOVEMENTS, STOPS, TripModel
from bluelight.planning.trips.movements import end_points
from bluelight.planning.trips.places import Ranks, distances_m

_MIN_MOVEMENTS = 20  # of each kind, to fit a model
_STATION_BANDS = 5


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
