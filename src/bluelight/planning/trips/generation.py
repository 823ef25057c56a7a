"""Generate synthetic trips and calls (4.3). Our router stands in for the paper's HERE."""

import logging
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

from bluelight.arrays import Bools, Floats, Ints, spans
from bluelight.errors import InputError
from bluelight.files.times import from_epoch_seconds
from bluelight.models.departure import departure
from bluelight.models.methods import MetricMethod
from bluelight.models.metrics.base import FixedMetric
from bluelight.models.model import Model
from bluelight.models.navigation import Navigator
from bluelight.network.projection import to_metres
from bluelight.planning.positions import require_on_roads
from bluelight.planning.trips.demand import Location
from bluelight.planning.trips.model import DAYS_PER_MONTH, PATTERNS, STOPS, TripModel
from bluelight.planning.trips.places import distances_m
from bluelight.settings import Settings
from bluelight.words import counted

log = logging.getLogger(__name__)
_MOST_DRAWS = 200  # of one call's place
# Calls and trips draw from separate random streams, so that one seed gives the same calls with or without trips.
_CALL_STREAM = 0
_TRIP_STREAM = 1


class GeneratorSettings(Settings):
    start: str = "2024-01-08"
    days: PositiveFloat = 28
    count: PositiveInt | None = None  # else Poisson, at the trip model's own rate
    location: Location = "L1"  # see `Demand`
    # The hospital is drawn by its rank (A1), is the nearest (A2), or is drawn by the nearest one's own ranks (A3).
    allocation: Literal["A1", "A2", "A3"] = "A1"
    routing: Literal["R1", "R2"] = "R1"  # the model's own route, or the shortest
    noise: bool = True  # scatter travel times as Eq 4 does. Without it, as in the paper, they vary less than real ones
    seed: NonNegativeInt = 0


def generate_calls(
    model: Model, trips: TripModel, population: pd.DataFrame | None, settings: GeneratorSettings
) -> pd.DataFrame:
    """`time`, `lat` and `lon`, in order of time. A place too far from any road, such as in a river, is drawn again."""
    rng = np.random.default_rng([settings.seed, _CALL_STREAM])
    start_s = departure(model, settings.start, None).depart_s[0]
    time_s = _draw_call_times_s(trips, start_s, settings, rng)
    calls = pd.DataFrame({"time": from_epoch_seconds(time_s), "lat": 0.0, "lon": 0.0})
    unplaced = np.arange(len(calls))
    for _ in range(_MOST_DRAWS):
        drawn = trips.demand.draw(len(unplaced), population, settings.location, rng).round(6)
        calls.loc[unplaced, ["lat", "lon"]] = drawn.to_numpy()
        unplaced = unplaced[~_on_roads(model, drawn)]
        if not len(unplaced):
            return calls
    raise InputError(
        "the demand lies away from the roads. Check that the population, or the fitted trips, are of the same area."
    )


def _draw_call_times_s(
    trips: TripModel, start_s: float, settings: GeneratorSettings, rng: np.random.Generator
) -> Floats:
    hours_s = start_s + 3600.0 * np.arange(np.ceil(24 * settings.days))
    local = from_epoch_seconds(hours_s).tz_convert(trips.timezone)
    by_hour = np.array(trips.by_hour)[local.hour]
    by_weekday = np.array(trips.by_weekday)[local.day_of_week]
    by_month = np.array(trips.by_month)[local.month - 1]
    relative_rate = by_hour * by_weekday * by_month
    mean_per_hour = sum(trips.trips_per_month[pattern] for pattern in PATTERNS) / DAYS_PER_MONTH / 24
    count = settings.count or int(rng.poisson(mean_per_hour * relative_rate.sum()))
    hour_s = rng.choice(hours_s, count, p=relative_rate / relative_rate.sum())
    into_hour_s = rng.integers(3600, size=count)
    return np.sort(hour_s + into_hour_s)


def _on_roads(model: Model, places: pd.DataFrame) -> Bools:
    """Whether a vehicle can both leave each place and get to it."""
    navigator = model.navigator("metric-2")
    x, y = to_metres(model.network.crs, places.lat.to_numpy(), places.lon.to_numpy())
    return navigator.snap(x, y, leaving=True).found & navigator.snap(x, y, leaving=False).found


def generate_trips(
    model: Model,
    trips: TripModel,
    *,
    stations: pd.DataFrame,
    hospitals: pd.DataFrame,
    population: pd.DataFrame | None = None,
    settings: GeneratorSettings | None = None,
    method: str = "best",
) -> pd.DataFrame:
    """One row per movement, in the form that `read_trips` gives. A trip with no route is left out."""
    settings = settings or GeneratorSettings()
    if stations.empty or hospitals.empty:
        raise InputError("trips need at least one station and one hospital.")
    if not sum(trips.trips_per_month[pattern] for pattern in PATTERNS) > 0:
        raise InputError("the trip model expects no call at all. Give it some trips_per_month, or fit it again.")
    require_on_roads(model, stations, noun="station")
    require_on_roads(model, hospitals, noun="hospital")
    calls = generate_calls(model, trips, population, settings)
    if calls.empty:
        raise InputError(f"the trip model drew no call in {settings.days:g} days. Give more days, or a count of trips.")

    rng = np.random.default_rng([settings.seed, _TRIP_STREAM])
    conveyed = rng.random(len(calls)) < trips.conveyed_share
    station = trips.stations.draw(distances_m(calls, stations), rng)
    hospital = _choose_hospitals(trips, calls, hospitals, settings.allocation, rng)
    movements = _lay_out_movements(calls, conveyed, stations.iloc[station], hospitals.iloc[hospital])

    navigator = model.navigator(method) if settings.routing == "R1" else _shortest_navigator(model)
    movements["length_m"] = navigator.routes(model.to_queries(movements)).length_m.round(1)
    movements["duration_s"], movements["stop_s"] = _draw_times_s(trips, movements, rng, noise=settings.noise)
    movements["depart"] += _time_since_call(movements)
    trip_has_routes = movements.length_m.notna().groupby(movements.trip).transform("all")
    if not trip_has_routes.all():
        log.warning(f"Left out {counted(movements.trip[~trip_has_routes].nunique(), 'trip')} with no route.")
    return movements[trip_has_routes].reset_index(drop=True)


def _choose_hospitals(
    trips: TripModel, calls: pd.DataFrame, hospitals: pd.DataFrame, allocation: str, rng: np.random.Generator
) -> Ints:
    distance_m = distances_m(calls, hospitals)
    nearest = distance_m.argmin(axis=1)
    chosen = trips.hospitals.draw(distance_m, rng)  # even under A2, whose later draws are then those of A1
    if allocation == "A2":
        return nearest
    if allocation == "A3":
        for number, name in enumerate(hospitals["id"]):
            ranks = trips.hospitals_by_nearest.get(name, trips.hospitals)
            chosen[nearest == number] = ranks.draw(distance_m[nearest == number], rng)
    return chosen


def _lay_out_movements(
    calls: pd.DataFrame, conveyed: Bools, stations: pd.DataFrame, hospitals: pd.DataFrame
) -> pd.DataFrame:
    """`stations` and `hospitals` have a row for each call. Every movement has its call's time as `depart`."""
    station = stations[["lat", "lon"]].to_numpy()
    patient = calls[["lat", "lon"]].to_numpy()
    hospital = hospitals[["lat", "lon"]].to_numpy()
    after_patient = np.where(conveyed[:, None], hospital, station)
    stops = np.stack([station, patient, after_patient, station])  # by stop and trip

    leg_count = np.where(conveyed, 3, 2)
    trip = np.repeat(np.arange(len(calls)), leg_count)
    leg = spans(np.zeros(len(calls), dtype=int), leg_count)  # counted from 0 in each trip
    rows = pd.DataFrame({"trip": (trip + 1).astype(str), "pattern": np.where(conveyed, "sphs", "sps")[trip]})
    rows["leg"] = [pattern[at : at + 2] for pattern, at in zip(rows.pattern, leg, strict=True)]
    rows["movement"] = rows.pattern + "_" + rows.leg
    rows["depart"] = calls.time.iloc[trip].array
    rows[["from_lat", "from_lon"]] = stops[leg, trip]
    rows[["to_lat", "to_lon"]] = stops[leg + 1, trip]
    return rows


def _shortest_navigator(model: Model) -> Navigator:
    by_length = FixedMetric(model.network.length_m)
    return Navigator(model.router, MetricMethod(model.network, by_length, by_length), model.routing.max_snap_m)


def _draw_times_s(
    trips: TripModel, movements: pd.DataFrame, rng: np.random.Generator, *, noise: bool
) -> tuple[Floats, Floats]:
    """By movement, its duration and that of the stop after it, which is NaN at a trip's end."""
    duration_s = np.full(len(movements), np.nan)
    stop_s = np.full(len(movements), np.nan)
    for name, curve in trips.travel.items():
        own = (movements.movement == name).to_numpy()
        count = int(own.sum())
        minutes = np.maximum(curve.minutes(movements.length_m[own].to_numpy()), 0)
        scatter = rng.lognormal(0, curve.log_sd if noise else 0, count)
        duration_s[own] = (60 * minutes * scatter).round(1)
        if name in STOPS:
            stop_s[own] = (60 * trips.stops[name].draw_minutes(count, rng)).round(1)
    return duration_s, stop_s


def _time_since_call(movements: pd.DataFrame) -> pd.Series:
    """By movement, the time taken by its trip's earlier movements and stops."""
    busy_s = (movements.duration_s + movements.stop_s.fillna(0)).round()
    earlier_s = busy_s.groupby(movements.trip).cumsum() - busy_s
    return pd.to_timedelta(earlier_s, unit="s")
