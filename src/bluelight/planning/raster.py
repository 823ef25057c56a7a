"""The square cells of which isochrones are made."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from bluelight.arrays import Bools, Floats
from bluelight.network.projection import continuous_longitudes, to_degrees
from bluelight.planning.positions import places_at

_FINEST_CELL_M = 25.0
_MAX_CELLS = 60_000
_JUST_OVER_ONE = 1.0001


@dataclass(frozen=True, eq=False)
class Raster:
    crs: str
    x: Floats  # of each cell's centre, by row and column
    y: Floats
    cell_m: float

    @classmethod
    def over(cls, crs: str, south_west: Floats, north_east: Floats) -> "Raster":
        area_m2 = np.prod(north_east - south_west)
        cell_m = max(_FINEST_CELL_M, float(np.ceil(np.sqrt(area_m2 / _MAX_CELLS))))
        west_edges = np.arange(south_west[0], north_east[0], cell_m).round()
        south_edges = np.arange(south_west[1], north_east[1], cell_m).round()
        x, y = np.meshgrid(west_edges + cell_m / 2, south_edges + cell_m / 2)
        return cls(crs, x, y, cell_m)

    def centres(self) -> pd.DataFrame:
        return places_at(self.crs, self.x.ravel(), self.y.ravel())

    def area(self, inside: Bools) -> shapely.Geometry:
        """The union of some cells, in metres. `inside` is in the order of `centres`."""
        strips = self._strips(inside.reshape(self.x.shape))
        union = shapely.multipolygons(shapely.get_parts(shapely.union_all(strips)))
        # Every cell corner stays a vertex, so that areas which share an edge still do so in degrees.
        return shapely.segmentize(union, self.cell_m * _JUST_OVER_ONE)

    def _strips(self, inside: Bools) -> np.ndarray:
        """One box for each run of cells along a row, since fewer boxes are quicker to unite."""
        edges = np.diff(inside.astype(int), axis=1, prepend=0, append=0)
        row, start = np.nonzero(edges == 1)
        _, stop = np.nonzero(edges == -1)
        half_m = self.cell_m / 2
        west = self.x[row, start] - half_m
        east = self.x[row, stop - 1] + half_m
        middle_y = self.y[row, start]
        return shapely.box(west, middle_y - half_m, east, middle_y + half_m)

    def to_wkt(self, areas: list[shapely.Geometry]) -> np.ndarray:
        in_degrees = shapely.transform(areas, self._lon_lat)
        return shapely.to_wkt(shapely.orient_polygons(in_degrees), rounding_precision=7)

    def _lon_lat(self, points: Floats) -> Floats:
        x, y = points.round(3).T  # so that a corner which two areas share is the same number in both
        lat, lon = to_degrees(self.crs, x, y)
        return np.column_stack([continuous_longitudes(lon), lat])
