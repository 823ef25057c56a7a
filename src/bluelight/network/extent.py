"""Do positions belong to a network at all?"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats
from bluelight.errors import InputError
from bluelight.network.projection import to_degrees, to_metres
from bluelight.network.roads import RoadNetwork

CHECKED_POSITIONS = 20_000
_HALF_THE_GLOBE_KM = 20_000  # stands for the distance of a position that the projection cannot hold
_MARGIN_SHARE = 0.01  # of a box's side; it leaves room for a parallel to curve
_OUTLINE_POINTS = 100  # on each side


class _Box(NamedTuple):
    """In metres or in degrees."""

    west: float
    east: float
    south: float
    north: float

    def holds(self, x: Floats, y: Floats) -> Bools:
        return (x >= self.west) & (x <= self.east) & (y >= self.south) & (y <= self.north)

    def shrunk(self, share: float) -> "_Box":
        across = share * (self.east - self.west)
        up = share * (self.north - self.south)
        return _Box(self.west + across, self.east - across, self.south + up, self.north - up)

    def corners(self) -> tuple[Floats, Floats]:
        x = np.array([self.west, self.east, self.east, self.west])
        y = np.array([self.south, self.south, self.north, self.north])
        return x, y

    def outline(self) -> tuple[Floats, Floats]:
        x, y = (np.linspace(ends, np.roll(ends, -1), _OUTLINE_POINTS).ravel() for ends in self.corners())
        return x, y


class Extent:
    """The box around the roads."""

    def __init__(self, network: RoadNetwork) -> None:
        self._crs = network.crs
        self._box = _Box(network.point_x.min(), network.point_x.max(), network.point_y.min(), network.point_y.max())
        self._plainly_inside = _degrees_inside(self._crs, self._box)

    def km_outside(self, lat: Floats, lon: Floats) -> Floats:
        doubtful = ~self._plainly_inside.holds(lon, lat)  # projecting is slow, and few positions need it
        x, y = to_metres(self._crs, lat[doubtful], lon[doubtful])
        east_m = np.maximum(self._box.west - x, x - self._box.east).clip(0)
        north_m = np.maximum(self._box.south - y, y - self._box.north).clip(0)
        outside_km = np.zeros(len(lat))
        outside_km[doubtful] = (np.hypot(east_m, north_m) / 1000).clip(max=_HALF_THE_GLOBE_KM)
        return outside_km


def km_off_network(network: RoadNetwork, lat: pd.Series, lon: pd.Series) -> pd.Series:
    """How far each position lies outside the box around the roads."""
    return pd.Series(Extent(network).km_outside(lat.to_numpy(float), lon.to_numpy(float)), index=lat.index)


def _degrees_inside(crs: str, box: _Box) -> _Box:
    """A box of longitudes and latitudes that lies within a box of metres. It holds nothing if none is found."""
    shrunk = box.shrunk(_MARGIN_SHARE)
    lat, lon = (np.sort(degrees) for degrees in to_degrees(crs, *shrunk.corners()))
    inner = _Box(west=lon[1], east=lon[2], south=lat[1], north=lat[2])
    outline_lon, outline_lat = inner.outline()
    if box.shrunk(_MARGIN_SHARE / 2).holds(*to_metres(crs, outline_lat, outline_lon)).all():
        return inner
    return _Box(np.nan, np.nan, np.nan, np.nan)


def check_place(
    rows: pd.DataFrame, network: RoadNetwork, source: str, *, noun: str = "fixes", nearby_km: float = 5.0
) -> None:
    """Refuse a table whose `lat` and `lon` are all far from the roads, and name the likely cause."""
    known = rows[["lat", "lon"]].dropna()
    if known.empty:
        return
    stride = max(1, len(known) // CHECKED_POSITIONS)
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
