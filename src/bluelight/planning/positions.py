"""Between tables of places, which have `lat` and `lon`, and points in metres."""

import numpy as np
import pandas as pd

from bluelight.arrays import Floats
from bluelight.errors import InputError
from bluelight.models.model import Model
from bluelight.network.projection import to_degrees, to_metres


def positions_m(crs: str, places: pd.DataFrame) -> Floats:
    """A row of x and y for each place."""
    return np.column_stack(to_metres(crs, places.lat.to_numpy(), places.lon.to_numpy()))


def places_at(crs: str, x: Floats, y: Floats) -> pd.DataFrame:
    lat, lon = to_degrees(crs, x, y)
    return pd.DataFrame({"lat": lat, "lon": lon})


def require_on_roads(model: Model, places: pd.DataFrame, *, noun: str) -> None:
    """A vehicle or site that is off the roads would silently cover nothing."""
    navigator = model.navigator("metric-2")  # every model has it, fitted or not
    x, y = to_metres(model.network.crs, places.lat.to_numpy(), places.lon.to_numpy())
    heading_deg = places.heading_deg.to_numpy(float) if "heading_deg" in places else None
    found = navigator.snap(x, y, leaving=True, heading_deg=heading_deg).found
    if not found.all():
        lost = places[~found].iloc[0]
        raise InputError(
            f"{noun} {lost.get('id', '')} at ({lost.lat}, {lost.lon}) is over {navigator.max_snap_m:,.0f} m "
            "from a connected road. Check it, with latitude first, or use roads that reach it."
        )
