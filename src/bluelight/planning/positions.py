"""Between tables of places, which have `lat` and `lon`, and points in metres."""

import numpy as np
import pandas as pd

from bluelight.arrays import Floats
from bluelight.network.projection import to_degrees, to_metres


def positions_m(crs: str, places: pd.DataFrame) -> Floats:
    """A row of x and y for each place."""
    return np.column_stack(to_metres(crs, places.lat.to_numpy(), places.lon.to_numpy()))


def places_at(crs: str, x: Floats, y: Floats) -> pd.DataFrame:
    lat, lon = to_degrees(crs, x, y)
    return pd.DataFrame({"lat": lat, "lon": lon})
