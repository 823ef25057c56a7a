"""Square cells over the network. A zone is one road type within one cell."""

from dataclasses import dataclass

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
        column, row = (((axis - axis.min()) // cell_m).astype(np.int64) for axis in network.midpoints)
        shape = (network.road_type.max() + 1, column.max() + 1, row.max() + 1)
        flat, zone = np.unique(np.ravel_multi_index((network.road_type, column, row), shape), return_inverse=True)
        return cls(np.column_stack(np.unravel_index(flat, shape)), zone)

    def ring_speeds(self, metres: Floats, seconds: Floats, *, min_metres: float) -> Floats:
        """Each zone's harmonic mean speed, from what was driven on its road type (Poulton 2019, 6.5.1).

        A cell with under `min_metres` takes in ring after ring of cells until it has them. NaN if it never does.
        """
        road_type, column, row = self.zones.T
        tables = np.zeros((2, *(self.zones.max(axis=0) + 2)))
        tables[:, road_type, column + 1, row + 1] = metres, seconds
        mps = np.full(len(self.zones), np.nan)
        _pool_rings(tables.cumsum(axis=2).cumsum(axis=3), self.zones, float(min_metres), mps)
        return mps


@inner_kernel
def _square_sum(summed: Floats, column: int, row: int, radius: int) -> float:
    west, east = max(column - radius, 0), min(column + radius + 1, summed.shape[0] - 1)
    south, north = max(row - radius, 0), min(row + radius + 1, summed.shape[1] - 1)
    return summed[east, north] - summed[west, north] - summed[east, south] + summed[west, south]


@lean_kernel
def _pool_rings(summed: Floats, zones: Ints, min_metres: float, mps: Floats) -> None:
    for zone in range(len(zones)):
        metres, seconds = summed[0, zones[zone, 0]], summed[1, zones[zone, 0]]
        if metres[-1, -1] >= min_metres:
            column, row, thin, enough = zones[zone, 1], zones[zone, 2], -1, max(metres.shape)
            while enough - thin > 1:
                radius = (thin + enough) // 2
                thin, enough = (
                    (thin, radius) if _square_sum(metres, column, row, radius) >= min_metres else (radius, enough)
                )
            mps[zone] = _square_sum(metres, column, row, enough) / _square_sum(seconds, column, row, enough)
