"""Possible sites for bases, where a service has no list of its own."""

import numpy as np
import pandas as pd

from bluelight.models.model import Model
from bluelight.network.projection import to_metres


def grid_sites(model: Model, demand: pd.DataFrame, *, cell_m: float, method: str = "best") -> pd.DataFrame:
    """The most central demand point of each cell, among those that are on the roads."""
    x, y = to_metres(model.network.crs, demand.lat, demand.lon)
    on_roads = model.navigator(method).snap(x, y, leaving=True).found
    points = demand.assign(x=x, y=y)[on_roads]
    cell = points.groupby([points.x // cell_m, points.y // cell_m])
    off_middle_m = np.hypot(points.x - cell.x.transform("mean"), points.y - cell.y.transform("mean"))
    most_central = off_middle_m.groupby(cell.ngroup()).idxmin()
    grid = points.loc[most_central, ["lat", "lon"]]
    grid.insert(0, "id", [f"grid-{number + 1}" for number in range(len(grid))])
    return grid
