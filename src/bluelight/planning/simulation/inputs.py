"""What a simulation is given: a fleet, and calls with their luck already drawn."""

import logging
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import ndtr

from bluelight.arrays import Floats
from bluelight.avls.journeys import among
from bluelight.avls.logs import CATEGORY, TIME
from bluelight.errors import InputError
from bluelight.files.columns import Column, ReadSettings
from bluelight.files.places import POSITION_HEADINGS, read_located
from bluelight.files.tables import Source, Table
from bluelight.models.best.method import BestMethod
from bluelight.models.estimate import quantile_levels
from bluelight.models.methods import Method
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.planning.simulation.shifts import require_sound_shifts, with_defaults
from bluelight.planning.trips.model import TripModel
from bluelight.words import quoted

log = logging.getLogger(__name__)
_CALLED = Column(
    "time",
    "time",
    required=True,
    aliases=(*TIME.aliases, "call_time", "time_of_call"),
    date_aliases=("date", "date_of_call"),
)
_DETAILS = (
    CATEGORY,
    Column("scene_s", "duration"),
    Column("hospital_s", "duration"),
    Column("conveyed", "flag", fallbacks=("transported",)),
)
_IN_MINUTES = {
    "scene_s": Column("scene_min", "duration", aliases=("scene_minutes", "on_scene_min"), unit="min"),
    "hospital_s": Column("hospital_min", "duration", aliases=("hospital_minutes", "handover_min"), unit="min"),
}
_LONGEST_LULL = pd.Timedelta(days=14)
ASSUMED_NOISE = 0.2
_RECORDING_ERRORS = 0.005  # the share at each end of a learned spread that is taken for faults in the records
_LUCK_STREAM = 2  # the generators of calls and of trips draw from streams 0 and 1


def read_calls(source: Source, *, timezone: str = "UTC", settings: ReadSettings | None = None) -> pd.DataFrame:
    """`time`, `lat` and `lon`; optionally `category`, `scene_s`, `hospital_s` and `conveyed` (1 or 0)."""
    table = Table(source, (_CALLED, *POSITION_HEADINGS, *_DETAILS, *_IN_MINUTES.values()), settings)
    in_minutes = {name: column for name, column in _IN_MINUTES.items() if table.has(column)}
    rows = read_located(table, [_CALLED, *_DETAILS, *in_minutes.values()], noun="call", timezone=timezone)
    for name, column in in_minutes.items():
        seconds = rows.pop(column.name)
        rows[name] = rows.get(name, seconds)
    if "category" not in rows and table.unread:
        log.warning(
            f"{table.name}: has no column for category, so each call's is drawn at random. If it is among "
            f"{quoted(table.unread)}, head it category, or map it under avls.columns."
        )
    has_negative_time = (rows.filter(["scene_s", "hospital_s"]) < 0).any(axis=1)
    if has_negative_time.any():
        line = rows.line[has_negative_time].iloc[0]
        raise InputError(f"{table.name}, line {line}: has a negative time. Mend or remove the row.")
    calls = rows.drop(columns=["line", "time_repeats"])
    return calls.sort_values("time", kind="stable", ignore_index=True)


def draw_luck(
    calls: pd.DataFrame, trips: TripModel, settings: SimulationSettings, method: Method, *, replication: int
) -> pd.DataFrame:
    """Fill in all that is random, call by call. Every policy and fleet then meets the same numbers."""
    rng = np.random.default_rng([settings.seed, replication, _LUCK_STREAM])
    count = len(calls)
    drawn_urgent = rng.random(count) < settings.category_a_share
    drawn_conveyed = rng.random(count) < settings.conveyed_share
    treating_s = 60 * trips.stops["sps_sp"].draw_minutes(count, rng)  # at the scene, of a patient who stays there
    loading_s = 60 * trips.stops["sphs_sp"].draw_minutes(count, rng)  # at the scene, of one who is conveyed
    handover_s = 60 * trips.stops["sphs_ph"].draw_minutes(count, rng)
    traffic = _traffic(rng.standard_normal(count), settings, method)

    given = calls.reindex(columns=[column.name for column in _DETAILS])
    _check_period(calls.time)
    _check_categories(given.category.dropna(), settings)
    urgent = np.where(given.category.isna(), drawn_urgent, among(given.category, ("A", *settings.category_a)))
    conveyed = np.where(given.conveyed.isna(), drawn_conveyed, given.conveyed != 0)
    drawn_scene_s = np.where(conveyed, loading_s, treating_s)
    return calls.filter(["time", "lat", "lon", "road_kind"]).assign(
        category=np.where(urgent, "A", "C"),
        conveyed=conveyed,
        scene_s=np.where(given.scene_s.isna(), drawn_scene_s, given.scene_s),
        hospital_s=np.where(given.hospital_s.isna(), handover_s, given.hospital_s),
        **traffic,
    )


def _traffic(normal: Floats, settings: SimulationSettings, method: Method) -> dict[str, Floats]:
    """Each call's `Luck` on the road. `best` predicts a median, and the other methods predict a mean."""
    none = np.zeros(len(normal))
    noise = ASSUMED_NOISE if settings.travel_noise is None else settings.travel_noise
    if not isinstance(method, BestMethod):
        return {"pace": np.exp(noise * normal - noise**2 / 2), "p10_power": none, "p90_power": none}
    quantiles = method.learned.distribution.z_quantiles
    levels = quantile_levels(len(quantiles))
    z10, z90 = np.interp([0.1, 0.9], levels, quantiles)
    if settings.travel_noise is not None or not z10 < 0 < z90:
        return {"pace": np.exp(noise * normal), "p10_power": none, "p90_power": none}
    z = np.interp(ndtr(normal).clip(_RECORDING_ERRORS, 1 - _RECORDING_ERRORS), levels, quantiles)
    return {"pace": none + 1, "p10_power": np.minimum(z, 0) / z10, "p90_power": np.maximum(z, 0) / z90}


def _check_period(times: pd.Series) -> None:
    """`times` are in order. One stray date, such as a blank saved as 1970, would add years of idleness."""
    gaps = times.diff()
    if gaps.max() > _LONGEST_LULL:
        after = int(gaps.argmax())
        _warn_once(
            f"There is no call between {times.iloc[after - 1]:%Y-%m-%d} and {times.iloc[after]:%Y-%m-%d}. That time is "
            "simulated too, which is slow and lowers utilisation. Check those dates."
        )


def _check_categories(categories: pd.Series, settings: SimulationSettings) -> None:
    """A service's own codes would otherwise all pass for Category C. No rule tells which of them are urgent."""
    codes = pd.Series(sorted(categories.astype("str").unique()), dtype="str")
    is_urgent = among(codes, ("A", *settings.category_a))
    unknown = codes[~is_urgent & ~among(codes, ("C",))]
    if unknown.empty:
        return
    if not is_urgent.any():
        raise InputError(
            f"the calls' categories are {quoted(codes)}, and none is known to be urgent. List the urgent ones under "
            "simulation.category_a, in params.yaml or a file given with --params."
        )
    _warn_once(
        f"The categories {quoted(unknown)} count as Category C, and {quoted(codes[is_urgent])} as Category A. "
        "simulation.category_a lists the urgent ones."
    )


@cache
def _warn_once(message: str) -> None:
    """Every scenario and replication meets the same calls."""
    log.warning(message)


def list_vehicles(stations: pd.DataFrame) -> pd.DataFrame:
    """One row per vehicle. A station has one ambulance, no car and no end to its shift, unless it says otherwise."""
    stations = with_defaults(stations)
    has_fractions = (stations[["vehicles", "cars"]] % 1).any(axis=None)
    if has_fractions or not stations.shift_hours.between(0.01, 24).all():
        raise InputError("stations need whole numbers of vehicles and cars, and shifts of up to 24 hours.")
    require_sound_shifts(stations)
    if not stations.vehicles.sum():
        raise InputError("the fleet has no ambulance. Give some station one or more `vehicles`.")
    ambulances = _repeated(stations, stations.vehicles).assign(is_car=False)
    cars = _repeated(stations, stations.cars).assign(is_car=True)
    vehicles = pd.concat([ambulances, cars], ignore_index=True)
    columns = ["id", "lat", "lon", "is_car", "shift_start_h", "shift_hours", "road_kind"]
    return vehicles.filter(columns).rename(columns={"id": "station"})


def _repeated(rows: pd.DataFrame, counts: pd.Series) -> pd.DataFrame:
    return rows.iloc[np.repeat(np.arange(len(rows)), counts.astype(int))]
