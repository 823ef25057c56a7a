"""Measure responses, for the suite to test."""

import numpy as np
import pandas as pd

from bluelight.avls.responses.reading import positions
from bluelight.network.extent import km_off_network
from bluelight.network.projection import great_circle_m, to_metres
from bluelight.network.roads import RoadNetwork
from bluelight.network.snapping import snap

_FURTHEST_KM = 5.0  # no road is sought further away
_SEARCHES_M = (250, 1000 * _FURTHEST_KM)  # a wide search is slow, so it is made only where a narrow one fails


def measure_responses(rows: pd.DataFrame, network: RoadNetwork) -> pd.DataFrame:
    """With `minutes`, `km` and `straight_kmh` in a straight line, `km_from_road` of the worse end, and `swapped`."""
    ends = [positions(rows, "from"), positions(rows, "to")]
    start_km, end_km = (_km_from_road(network, points) for points in ends)
    start_swapped, end_swapped = (_swapped(network, points) for points in ends)
    km = great_circle_m(*rows[["from_lat", "from_lon", "to_lat", "to_lon"]].to_numpy().T) / 1000
    hours = rows.actual_s.where(rows.actual_s > 0) / 3600
    return rows.assign(
        minutes=rows.actual_s / 60,
        km=km,
        straight_kmh=km / hours,
        km_from_road=np.fmax(start_km, end_km),
        swapped=start_swapped | end_swapped,
    )


def _km_from_road(network: RoadNetwork, points: pd.DataFrame) -> pd.Series:
    """NaN for a missing position, and infinite for one with no road in reach."""
    km = pd.Series(np.inf, index=points.index).where(points.lat.notna() & points.lon.notna())
    sought = points[_near_the_area(network, points.lat, points.lon)]
    for within_m in _SEARCHES_M:
        if sought.empty:
            break
        x, y = to_metres(network.crs, sought.lat.to_numpy(), sought.lon.to_numpy())
        nearest = snap(network, x, y, within_m=within_m)
        km.loc[sought.index[nearest.found]] = nearest.distance_m[nearest.found, 0] / 1000
        sought = sought[~nearest.found]
    return km


def _swapped(network: RoadNetwork, points: pd.DataFrame) -> pd.Series:
    fits_as_given = _near_the_area(network, points.lat, points.lon)
    return ~fits_as_given & _near_the_area(network, lat=points.lon, lon=points.lat)


def _near_the_area(network: RoadNetwork, lat: pd.Series, lon: pd.Series) -> pd.Series:
    return km_off_network(network, lat, lon) < _FURTHEST_KM
