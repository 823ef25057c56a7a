"""Every place that a vehicle can be, as one table: sites, then calls, then moving vehicles, then junctions."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints
from bluelight.errors import InputError
from bluelight.models.navigation import Navigator
from bluelight.models.queries import require_known_kinds, stated_kinds
from bluelight.network.roads import RoadNetwork
from bluelight.network.snapping import MAX_ROADS, Candidates, SnappedPoints
from bluelight.planning.positions import positions_m

_WIDTH = 2 * MAX_ROADS


class Spots(NamedTuple):
    """Places, put on the roads as `predict` puts them."""

    x: Floats
    y: Floats
    leaving: SnappedPoints
    arriving: SnappedPoints


class PlaceArrays(NamedTuple):
    x: Floats
    y: Floats
    leaving: Candidates
    arriving: Candidates
    junction: Ints  # the nearer end of its road; -1 off the roads
    site_count: int
    first_vehicle: int


def spots_of(navigator: Navigator, places: pd.DataFrame) -> Spots:
    require_known_kinds(places)
    network = navigator.router.network
    x, y = positions_m(network.crs, places).T
    return _snapped(navigator, x, y, stated_kinds(places, "road_kind") if network.knows_road_kinds else None)


def spots_at(navigator: Navigator, junctions: Ints) -> Spots:
    network = navigator.router.network
    return _snapped(navigator, network.node_x[junctions], network.node_y[junctions], kinds=None)


def _snapped(navigator: Navigator, x: Floats, y: Floats, kinds: Ints | None) -> Spots:
    leaving = navigator.snap(x, y, leaving=True, kinds=kinds)
    return Spots(x, y, leaving, arriving=navigator.snap(x, y, leaving=False, kinds=kinds))


def nearer_ends(network: RoadNetwork, spots: Spots) -> Ints:
    """The nearer junction on each one's road; -1 off the roads."""
    arrives = spots.arriving.found
    link = np.where(arrives, spots.arriving.link[:, 0], spots.leaving.link[:, 0])
    offset_m = np.where(arrives, spots.arriving.offset_m[:, 0], spots.leaving.offset_m[:, 0])
    junction = np.where(offset_m > network.length_m[link] / 2, network.link_to[link], network.link_from[link])
    return np.where(link < 0, -1, junction)


def number_sites(*tables: pd.DataFrame) -> tuple[pd.DataFrame, list[Ints]]:
    """The distinct positions in these tables, and for each table its rows' numbers among them."""
    rows = pd.concat([table.filter(["lat", "lon", "road_kind"]) for table in tables], ignore_index=True)
    number = rows.groupby(["lat", "lon"]).ngroup().to_numpy(np.int64, copy=True)
    sites = rows.iloc[np.unique(number, return_index=True)[1]]
    return sites, np.split(number, np.cumsum([len(table) for table in tables[:-1]]))


class PlaceTable:
    """A place is a row's number. A junction's row is filled in when a policy first sends a vehicle there."""

    def __init__(self, navigator: Navigator, sites: Spots, calls: Spots, *, vehicle_count: int) -> None:
        self._navigator = navigator
        self._network = navigator.router.network
        self.first_call = len(sites.x)
        first_vehicle = self.first_call + len(calls.x)
        self._first_junction = first_vehicle + vehicle_count
        size = self._first_junction + self._network.node_count
        self._is_filled: Bools = np.zeros(size, dtype=bool)
        self.arrays = PlaceArrays(
            x=np.zeros(size),
            y=np.zeros(size),
            leaving=_blank_candidates(size),
            arriving=_blank_candidates(size),
            junction=np.zeros(size, np.int64),
            site_count=self.first_call,
            first_vehicle=first_vehicle,
        )
        self._fill(0, sites)
        self._fill(self.first_call, calls)
        self.arrays.leaving.link[first_vehicle : self._first_junction] = -1
        self._site_at = {junction: site for site, junction in enumerate(nearer_ends(self._network, sites).tolist())}

    def at_junction(self, junction: int) -> int:
        """A site that is known by this junction, or else the junction itself."""
        if junction in self._site_at:
            return self._site_at[junction]
        if not 0 <= junction < self._network.node_count:
            raise InputError(f"a policy sent a vehicle to junction {junction}, and the roads have no such junction.")
        place = self._first_junction + junction
        if not self._is_filled[place]:
            self._fill(place, spots_at(self._navigator, np.array([junction])))
            self.arrays.junction[place] = junction
        return place

    def _fill(self, first: int, spots: Spots) -> None:
        rows = slice(first, first + len(spots.x))
        self._is_filled[rows] = True
        self.arrays.x[rows] = spots.x
        self.arrays.y[rows] = spots.y
        for table, snapped in ((self.arrays.leaving, spots.leaving), (self.arrays.arriving, spots.arriving)):
            table.link[rows] = -1
            for column, values in zip(table, snapped.arrays(), strict=True):
                column[rows, : values.shape[1]] = values
        self.arrays.junction[rows] = nearer_ends(self._network, spots)


def _blank_candidates(size: int) -> Candidates:
    """Rows of zeros take no memory until they are written."""
    shape = (size, _WIDTH)
    return Candidates(np.zeros(shape, np.int64), np.zeros(shape), np.zeros(shape))
