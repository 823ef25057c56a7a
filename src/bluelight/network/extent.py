"""Do positions belong to a network at all?"""

import numpy as np
import pandas as pd

from bluelight.errors import InputError
from bluelight.network.projection import to_metres
from bluelight.network.roads import RoadNetwork

_SAMPLE = 20_000


def km_off_network(network: RoadNetwork, lat: pd.Series, lon: pd.Series) -> pd.Series:
    """How far each position lies outside the box around the roads."""
    x, y = to_metres(network.crs, lat.to_numpy(), lon.to_numpy())
    east = np.maximum(network.point_x.min() - x, x - network.point_x.max()).clip(0)
    north = np.maximum(network.point_y.min() - y, y - network.point_y.max()).clip(0)
    return pd.Series(np.hypot(east, north) / 1000, index=lat.index).clip(upper=20_000)


def check_place(
    rows: pd.DataFrame, network: RoadNetwork, source: str, *, noun: str = "fixes", nearby_km: float = 5.0
) -> None:
    """Refuse a table whose `lat` and `lon` are all far from the roads, and name the likely cause."""
    known = rows[["lat", "lon"]].dropna()
    sample = known.iloc[:: max(1, len(known) // _SAMPLE)]
    if sample.empty or (km_off_network(network, sample.lat, sample.lon) < nearby_km).any():
        return
    lost = f"{source}: all {len(known):,} {noun} lie off the road network"
    if (km_off_network(network, sample.lon, sample.lat) < nearby_km).mean() > 0.5:
        raise InputError(
            f"{lost}, but fit it with lat and lon swapped. Swap the columns, or map them under avls.columns "
            "in params.yaml."
        )
    if (sample.abs() > 360).any(axis=1).mean() > 0.5:
        raise InputError(
            f"{lost}: they are not degrees, but in a projection. Head the columns easting and northing, and "
            "set avls.crs."
        )
    distance_km = km_off_network(network, sample.lat, sample.lon).median()
    raise InputError(
        f"{lost}, about {distance_km:,.0f} km away. They are of another city, or avls.crs names the wrong projection."
    )
