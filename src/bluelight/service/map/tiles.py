"""The service's own roads, cut into tiles for the map to draw."""

from typing import Any

import numpy as np

from bluelight.arrays import Floats, firsts, owners, run_starts, spans
from bluelight.network.road_types import RoadType
from bluelight.network.roads import RoadNetwork

TILE_UNITS = 1024  # along each side
_ROADS_PER_TILE = 12_000  # in an average one; further out, the lesser roads are left off
_MARGIN = 0.01  # of a tile, for the width of a line that lies just outside it
_MAX_LATITUDE = 85.0


class RoadTiles:
    """Positions are in Web Mercator, on a world that is one unit wide."""

    def __init__(self, network: RoadNetwork) -> None:
        self._network = network
        self._x, self._y = _mercator(*network.continuous_degrees)
        roads = np.flatnonzero(network.is_road)
        self._roads = roads[np.argsort(network.road_type[roads], kind="stable")]
        self._roads_up_to_type = np.bincount(network.road_type[roads], minlength=len(RoadType)).cumsum()
        self._west, self._east, self._north, self._south = (
            extreme.reduceat(values, network.first_point[:-1])[self._roads]
            for values in (self._x, self._y)
            for extreme in (np.minimum, np.maximum)
        )
        width, height = (np.subtract(*np.quantile(values, [0.98, 0.02])) for values in (self._x, self._y))
        self._built_up_area = width * height

    def tile(self, zoom: int, column: int, row: int) -> dict[str, Any]:
        """Each road's link and type, and a ragged array of its points. The greater roads come last, to lie on top."""
        side = 0.5**zoom
        shown = slice(self._shown_count(side))
        west, north = (column - _MARGIN) * side, (row - _MARGIN) * side
        east, south = (column + 1 + _MARGIN) * side, (row + 1 + _MARGIN) * side
        is_between = (self._west[shown] < east) & (self._east[shown] > west)
        links = self._roads[shown][is_between & (self._north[shown] < south) & (self._south[shown] > north)][::-1]

        first_point = self._network.first_point
        counts = first_point[links + 1] - first_point[links]
        points = spans(first_point[links], counts)
        x = ((self._x[points] / side - column) * TILE_UNITS).round().astype(np.int64)
        y = ((self._y[points] / side - row) * TILE_UNITS).round().astype(np.int64)
        road = owners(firsts(counts))
        moves = run_starts(road, x, y)
        return {
            "link": links.copy(),
            "type": self._network.road_type[links],
            "first": firsts(np.bincount(road[moves], minlength=len(links))),
            "x": x[moves],
            "y": y[moves],
        }

    def _shown_count(self, side: float) -> int:
        """The same for every tile of a zoom, so that no seam shows. The greatest type of road is always among them."""
        room = _ROADS_PER_TILE * max(self._built_up_area / side**2, 1)
        counts = self._roads_up_to_type
        return int(max(counts[counts <= room].max(initial=0), counts[counts > 0][0], counts[RoadType.A_ROAD]))


def _mercator(lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
    northing = np.arcsinh(np.tan(np.radians(lat.clip(-_MAX_LATITUDE, _MAX_LATITUDE))))
    return (lon + 180) / 360, (1 - northing / np.pi) / 2
