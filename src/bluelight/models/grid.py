"""Square cells over the network. A zone is one road type within one cell."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.kernels import inner_kernel, lean_kernel
from bluelight.network.roads import RoadNetwork


@dataclass(frozen=True, eq=False)
class Grid:
    zones: Ints  # rows of road type, column, row
    zone_of_link: Ints

    @classmethod
    def over(cls, network: RoadNetwork, cell_m: float) -> "Grid":
        x, y = network.midpoints
        column = ((x - x.min()) // cell_m).astype(np.int64)
        row = ((y - y.min()) // cell_m).astype(np.int64)
        shape = (network.road_type.max() + 1, column.max() + 1, row.max() + 1)
        flat_index = np.ravel_multi_index((network.road_type, column, row), shape)
        occupied, zone_of_link = np.unique(flat_index, return_inverse=True)
        return cls(np.column_stack(np.unravel_index(occupied, shape)), zone_of_link)

    @property
    def road_type(self) -> Ints:
        return self.zones[:, 0]

    def ring_speeds(self, metres: Floats, seconds: Floats, *, min_metres: float) -> Floats:
        """Each zone's harmonic mean speed, from what was driven on its road type (Poulton 2019, 6.5.1).

        A cell with under `min_metres` takes in ring after ring of cells until it has them. NaN if it never does.
        """
        mps = np.full(len(self.zones), np.nan)
        _pool_rings(self._summed_area(metres), self._summed_area(seconds), self.zones, float(min_metres), mps)
        return mps

    def _summed_area(self, by_zone: Floats) -> Floats:
        """By road type, column and row: the total of the cells to the south-west. Any square is then four look-ups."""
        table = np.zeros(self._table_shape)
        _sum_to_south_west(self.zones, by_zone, table)
        return table

    @cached_property
    def _table_shape(self) -> Ints:
        return self.zones.max(axis=0) + 2


@lean_kernel
def _sum_to_south_west(zones: Ints, by_zone: Floats, table: Floats) -> None:
    for zone in range(len(zones)):
        table[zones[zone, 0], zones[zone, 1] + 1, zones[zone, 2] + 1] = by_zone[zone]
    for cells in table:
        for column in range(1, cells.shape[0]):
            for row in range(cells.shape[1]):
                cells[column, row] += cells[column - 1, row]
        for column in range(cells.shape[0]):
            for row in range(1, cells.shape[1]):
                cells[column, row] += cells[column, row - 1]


@inner_kernel
def _square_sum(summed: Floats, column: int, row: int, radius: int) -> float:
    west = max(column - radius, 0)
    east = min(column + radius + 1, summed.shape[0] - 1)
    south = max(row - radius, 0)
    north = min(row + radius + 1, summed.shape[1] - 1)
    return summed[east, north] - summed[west, north] - summed[east, south] + summed[west, south]


@inner_kernel
def _least_radius(summed_m: Floats, column: int, row: int, min_metres: float) -> int:
    too_small = -1
    enough = max(summed_m.shape)
    while enough - too_small > 1:
        radius = (too_small + enough) // 2
        if _square_sum(summed_m, column, row, radius) >= min_metres:
            enough = radius
        else:
            too_small = radius
    return enough


@lean_kernel
def _pool_rings(summed_m: Floats, summed_s: Floats, zones: Ints, min_metres: float, mps: Floats) -> None:
    for zone in range(len(zones)):
        metres = summed_m[zones[zone, 0]]
        seconds = summed_s[zones[zone, 0]]
        if metres[-1, -1] >= min_metres:
            column, row = zones[zone, 1], zones[zone, 2]
            radius = _least_radius(metres, column, row, min_metres)
            mps[zone] = _square_sum(metres, column, row, radius) / _square_sum(seconds, column, row, radius)
