"""Generate synthetic trips and calls (4.3). Our router stands in for the paper's HERE."""

from typing import Literal

import numpy as np
import pandas as pd
from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

from bluelight.arrays import Ints, spans
from bluelight.errors import InputError
from bluelight.files.times import from_epoch_seconds
from bluelight.models.departure import departure
from bluelight.models.methods import MetricMethod
from bluelight.models.metrics.base import FixedMetric
from bluelight.models.model import Model
from bluelight.models.navigation import Navigator
from bluelight.network.projection import to_metres
from bluelight.planning.coverage import require_on_roads
from bluelight.planning.trips.model import DAYS_PER_MONTH, PATTERNS, STOPS, TripModel
from bluelight.planning.trips.places import Location, distances_m
from bluelight.settings import Settings

_REDRAWS = 200


class GeneratorSettings(Settings):
    start: str = "2024-01-08"
    days: PositiveFloat = 28
    count: PositiveInt | None = None  # else Poisson, at the trip model's own rate
    location: Location = "L1"
    allocation: Literal["A1", "A2", "A3"] = "A1"
    routing: Literal["R1", "R2"] = "R1"
    noise: bool = False  # scatter travel times as Eq 4 does; the paper does not
    seed: NonNegativeInt = 0


def generate_calls(
    model: Model, trips: TripModel, population: pd.DataFrame | None, settings: GeneratorSettings
) -> pd.DataFrame:
    """`time`, `lat` and `lon`, in order of time. A place too far from any road, such as in a river, is drawn again."""
    rng, start_s = np.random.default_rng([settings.seed, 0]), departure(model, settings.start, None).depart_s[0]
    hours_s = start_s + 3600.0 * np.arange(np.ceil(24 * settings.days))
    local = from_epoch_seconds(hours_s).tz_convert(trips.timezone)
    rate = (
        np.array(trips.by_hour)[local.hour]
        * np.array(trips.by_weekday)[local.day_of_week]
        * np.array(trips.by_month)[local.month - 1]
    )
    hourly = sum(trips.trips_per_month[pattern] for pattern in PATTERNS) / DAYS_PER_MONTH / 24
    count = settings.count or int(rng.poisson(hourly * rate.sum()))
    time_s = np.sort(rng.choice(hours_s, count, p=rate / rate.sum()) + rng.integers(3600, size=count))
    calls, lost, navigator = (
        pd.DataFrame({"time": from_epoch_seconds(time_s.astype(float)), "lat": 0.0, "lon": 0.0}),
        np.arange(count),
        model.navigator("metric-2"),
    )
    for _ in range(_REDRAWS):
        drawn = trips.demand.draw(len(lost), population, settings.location, rng).round(6)
        calls.loc[lost, ["lat", "lon"]] = drawn.to_numpy()
        x, y = to_metres(model.network.crs, drawn.lat.to_numpy(), drawn.lon.to_numpy())
        lost = lost[~(navigator.places(x, y, leaving=True).found & navigator.places(x, y, leaving=False).found)]
        if not len(lost):
            return calls
    raise InputError(
        "the demand lies away from the roads. Check that the population, or the fitted trips, are of the same area."
    )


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
    require_on_roads(model, stations, noun="station")
    require_on_roads(model, hospitals, noun="hospital")
    calls, rng = generate_calls(model, trips, population, settings), np.random.default_rng([settings.seed, 1])
    conveyed = rng.random(len(calls)) < trips.conveyed_share
    home = stations[["lat", "lon"]].to_numpy()[trips.stations.draw(distances_m(calls, stations), rng)]
    hospital = hospitals[["lat", "lon"]].to_numpy()[
        _choose_hospitals(trips, calls, hospitals, settings.allocation, rng)
    ]
    stops = np.stack([home, calls[["lat", "lon"]].to_numpy(), np.where(conveyed[:, None], hospital, home), home])
    trip, step = np.repeat(np.arange(len(calls)), 2 + conveyed), spans(np.zeros(len(calls), dtype=int), 2 + conveyed)
    rows = pd.DataFrame({"trip": (trip + 1).astype(str), "pattern": np.where(conveyed, "sphs", "sps")[trip]})
    rows["leg"] = [pattern[at : at + 2] for pattern, at in zip(rows.pattern, step, strict=True)]
    rows["movement"], rows["depart"] = rows.pattern + "_" + rows.leg, calls.time.iloc[trip].array
    rows[["from_lat", "from_lon"]], rows[["to_lat", "to_lon"]] = stops[step, trip], stops[step + 1, trip]

    by_length = FixedMetric(model.network.length_m)
    shortest = Navigator(model.router, MetricMethod(model.network, by_length, by_length), model.routing.max_snap_m)
    rows["length_m"] = (
        (model.navigator(method) if settings.routing == "R1" else shortest).routes(model.trips(rows)).length_m.round(1)
    )
    rows["duration_s"] = rows["stop_s"] = np.nan
    for name, curve in trips.travel.items():
        own = rows.movement == name
        scatter = rng.lognormal(0, curve.log_sd * settings.noise, own.sum())
        rows.loc[own, "duration_s"] = (
            60 * np.maximum(curve.minutes(rows.length_m[own].to_numpy()), 0) * scatter
        ).round(1)
        if name in STOPS:
            rows.loc[own, "stop_s"] = (60 * trips.stops[name].draw_minutes(own.sum(), rng)).round(1)
    busy_s = (rows.duration_s + rows.stop_s.fillna(0)).round()
    rows["depart"] += pd.to_timedelta(busy_s.groupby(trip).cumsum() - busy_s, unit="s")
    return rows[rows.length_m.notna().groupby(trip).transform("all")].reset_index(drop=True)


def _choose_hospitals(
    trips: TripModel, calls: pd.DataFrame, hospitals: pd.DataFrame, allocation: str, rng: np.random.Generator
) -> Ints:
    distance_m = distances_m(calls, hospitals)
    nearest, chosen = distance_m.argmin(axis=1), trips.hospitals.draw(distance_m, rng)
    if allocation == "A3":
        for number, name in enumerate(hospitals["id"]):
            chosen[nearest == number] = trips.hospitals_by_nearest.get(name, trips.hospitals).draw(
                distance_m[nearest == number], rng
            )
    return nearest if allocation == "A2" else chosen
