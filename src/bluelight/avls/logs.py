"""Read AVLS logs."""

from pathlib import Path

import numpy as np
import pandas as pd

from bluelight.arrays import Bools
from bluelight.errors import InputError
from bluelight.files.columns import Column, ReadSettings
from bluelight.files.tables import read_table
from bluelight.files.times import epoch_seconds
from bluelight.network.projection import to_metres
from bluelight.network.roads import RoadNetwork

LOG_COLUMNS = (
    Column("time", "time", True, ("timestamp", "datetime", "date_time", "gps_time", "position_time")),
    Column("callsign", "text", True, ("vehicle_id", "unit", "unit_id")),
    Column("lat", "number", True, ("latitude",)),
    Column("lon", "number", True, ("longitude", "lng", "long")),
    Column("incident_id", "text", aliases=("incident", "incident_number", "mission_id")),
    Column("vehicle_type", "text", aliases=("resource_type",)),
    Column("status", "text"),
    Column("category", "text", aliases=("priority",)),
    Column("speed_mph", "number"),
    Column("heading_deg", "number", aliases=("heading", "bearing")),
    Column("fleet_number", "text"),
)
NEARBY_KM = 5.0


def read_log(
    source: str | Path | pd.DataFrame, *, timezone: str = "UTC", settings: ReadSettings | None = None
) -> pd.DataFrame:
    """Every row of a log, typed, with its `line` and any `problem`. `timezone` serves for stamps with no offset."""
    source = Path(source) if isinstance(source, str) else source
    rows = read_table(source, LOG_COLUMNS, timezone=timezone, settings=settings)
    repeats = rows.pop("time_repeats").to_numpy()
    if repeats.any():
        rows.loc[_second_time_round(rows, repeats), "time"] += pd.Timedelta(hours=1)
    return rows


def _second_time_round(rows: pd.DataFrame, repeats: Bools) -> list[int]:
    """Of the rows in the hour that the clocks repeat, those that belong to its second passing.

    Each journey is given the reading that makes it shortest.
    """
    time_s = epoch_seconds(rows.time)
    later: list[int] = []
    night = np.isin(time_s // 7200, np.unique(time_s[repeats] // 7200)[:, None] + [-1, 0, 1])
    nearby = rows[night].assign(time_s=time_s[night], repeats=repeats[night], year=rows.time[night].dt.year)
    keys = [name for name in ("year", "callsign", "incident_id") if name in nearby]
    for _, journey in nearby.groupby(keys, observed=True, dropna=False):
        unsure, sure = journey[journey.repeats], journey.time_s[~journey.repeats].to_numpy()
        steps_back = np.flatnonzero(np.diff(unsure.time_s) < -1800)
        if len(steps_back) == 1:  # the file's own order shows the clocks going back
            later.extend(unsure.index[steps_back[0] + 1 :])
        elif len(unsure):
            unsure = unsure.sort_values("time_s")
            moved = np.tri(len(unsure) + 1, len(unsure), -1) * 3600 + unsure.time_s.to_numpy()
            span_s = np.ptp(np.hstack([moved, np.tile(sure, (len(moved), 1))]), axis=1)
            later.extend(unsure.index[: span_s.argmin()])
    return later


def km_off_network(network: RoadNetwork, lat: pd.Series, lon: pd.Series) -> pd.Series:
    """How far each position lies outside the box around the roads."""
    x, y = to_metres(network.crs, lat.to_numpy(), lon.to_numpy())
    east = np.maximum(network.point_x.min() - x, x - network.point_x.max()).clip(0)
    north = np.maximum(network.point_y.min() - y, y - network.point_y.max()).clip(0)
    return pd.Series(np.hypot(east, north) / 1000, index=lat.index).clip(upper=20_000)


def check_place(rows: pd.DataFrame, network: RoadNetwork, source: str) -> None:
    """Refuse a log that is nowhere near the roads, and name the likely cause."""
    known = rows[["lat", "lon"]].dropna()
    sample = known.iloc[:: max(1, len(known) // 20_000)]
    if sample.empty or (km_off_network(network, sample.lat, sample.lon) < NEARBY_KM).any():
        return
    lost = f"{source}: all {len(known):,} fixes lie off the road network"
    if (km_off_network(network, sample.lon, sample.lat) < NEARBY_KM).mean() > 0.5:
        raise InputError(
            f"{lost}, but fit it with lat and lon swapped. Swap the columns, or map them under avls.columns "
            "in params.yaml."
        )
    if (sample.abs() > 180).any(axis=1).mean() > 0.5:
        raise InputError(f"{lost}: they are not degrees, and may be in a projection. Give latitude and longitude.")
    distance_km = km_off_network(network, sample.lat, sample.lon).median()
    raise InputError(
        f"{lost}, about {distance_km:,.0f} km away. Check that the log and the roads are of the same city."
    )
