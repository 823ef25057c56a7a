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

    def fill_from_rings(self, mps: Floats) -> Floats:
        """Give each empty zone the harmonic mean of its type's nearest ring of observed cells (Poulton 2019, 6.5.1)."""
        seen = ~np.isnan(mps)
        road_type, column, row = self.zones[seen].T
        tables = np.zeros((2, *(self.zones.max(axis=0) + 2)))
        tables[0, road_type, column + 1, row + 1], tables[1, road_type, column + 1, row + 1] = 1, 1 / mps[seen]
        filled = mps.astype(np.float64)
        _fill(tables.cumsum(axis=2).cumsum(axis=3), self.zones, filled)
        return filled


@inner_kernel
def _square_sum(summed: Floats, column: int, row: int, radius: int) -> float:
    west, east = max(column - radius, 0), min(column + radius + 1, summed.shape[0] - 1)
    south, north = max(row - radius, 0), min(row + radius + 1, summed.shape[1] - 1)
    return summed[east, north] - summed[west, north] - summed[east, south] + summed[west, south]


@lean_kernel
def _fill(summed: Floats, zones: Ints, mps: Floats) -> None:
    """The smallest square that holds an observed cell holds only its outer ring's, so square sums serve."""
    for zone in range(len(zones)):
        counts, paces = summed[0, zones[zone, 0]], summed[1, zones[zone, 0]]
        if np.isnan(mps[zone]) and counts[-1, -1]:
            column, row, empty, enough = zones[zone, 1], zones[zone, 2], 0, max(counts.shape)
            while enough - empty > 1:
                radius = (empty + enough) // 2
                empty, enough = (empty, radius) if _square_sum(counts, column, row, radius) else (radius, enough)
            mps[zone] = _square_sum(counts, column, row, enough) / _square_sum(paces, column, row, enough)
