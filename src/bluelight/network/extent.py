"""Do positions belong to a network at all?"""

import numpy as np
import pandas as pd

from bluelight.errors import InputError
from bluelight.network.projection import to_metres
from bluelight.network.roads import RoadNetwork

_SAMPLE_ROWS = 20_000
_HALF_THE_GLOBE_KM = 20_000  # stands for the distance of a position that the projection cannot hold


def km_off_network(network: RoadNetwork, lat: pd.Series, lon: pd.Series) -> pd.Series:
    """How far each position lies outside the box around the roads."""
    x, y = to_metres(network.crs, lat.to_numpy(), lon.to_numpy())
    east_m = np.maximum(network.point_x.min() - x, x - network.point_x.max()).clip(0)
    north_m = np.maximum(network.point_y.min() - y, y - network.point_y.max()).clip(0)
    return pd.Series(np.hypot(east_m, north_m) / 1000, index=lat.index).clip(upper=_HALF_THE_GLOBE_KM)


def check_place(
    rows: pd.DataFrame, network: RoadNetwork, source: str, *, noun: str = "fixes", nearby_km: float = 5.0
) -> None:
    """Refuse a table whose `lat` and `lon` are all far from the roads, and name the likely cause."""
    known = rows[["lat", "lon"]].dropna()
    if known.empty:
        return
    stride = max(1, len(known) // _SAMPLE_ROWS)
    sample = known.iloc[::stride]
    off_km = km_off_network(network, sample.lat, sample.lon)
    if (off_km < nearby_km).any():
        return
    lost = f"{source}: all {len(known):,} {noun} lie off the road network"
    near_if_swapped = km_off_network(network, lat=sample.lon, lon=sample.lat) < nearby_km
    if near_if_swapped.mean() > 0.5:
        raise InputError(
            f"{lost}, but fit it with lat and lon swapped. Swap the columns, or map them under avls.columns "
            "in params.yaml."
        )
    too_large_for_degrees = (sample.abs() > 360).any(axis=1)
    if too_large_for_degrees.mean() > 0.5:
        raise InputError(
            f"{lost}: they are not degrees, but in a projection. Head the columns easting and northing, and "
            "set avls.crs."
        )
    distance_km = off_km.median()
    raise InputError(
        f"{lost}, about {distance_km:,.0f} km away. They are of another city, or avls.crs names the wrong projection."
    )
