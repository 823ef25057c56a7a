"""From trips to routes: snap the ends, honour closures, and route by a method's costs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from bluelight.arrays import Bools, Floats, Ints, firsts, owners
from bluelight.errors import InputError
from bluelight.kernels import map_threads
from bluelight.models.methods import Chooser
from bluelight.models.queries import Queries
from bluelight.network.projection import to_metres
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.network.snapping import SnappedPoints, snap
from bluelight.progress import progress
from bluelight.routing.router import Costs, Router

_EXACT_DISTANCE_M = 3000  # further off than this, the nearest junction will do


@dataclass(frozen=True)
class Closure:
    """Links to close, by number, and an area in longitude and latitude. Every link that touches the area closes."""

    links: Sequence[int] = ()
    area: shapely.Geometry | None = None

    def closed(self, network: RoadNetwork) -> Bools:
        if unknown := [link for link in self.links if not 0 <= link < network.link_count]:
            raise InputError(f"there is no link {unknown[0]} to close: links run from 0 to {network.link_count - 1}.")
        closed = np.isin(np.arange(network.link_count), self.links)
        if self.area is not None:
            area = shapely.transform(self.area, lambda at: np.column_stack(to_metres(network.crs, at[:, 1], at[:, 0])))
            shapely.prepare(area := shapely.make_valid(area))
            lines = shapely.linestrings(network.point_x, network.point_y, indices=owners(network.first_point))
            inside = shapely.intersects(area, lines)
            if not inside.any():
                raise InputError("the closed area touches no road. Give its points as longitude, then latitude.")
            closed |= inside
        return closed


@dataclass(frozen=True, eq=False)
class Navigator:
    router: Router
    method: Chooser
    max_snap_m: float
    closed: Bools | None = None
    threads: int | None = None

    def costs(self, slot: int) -> Costs:
        costs = self.method.choice(slot)
        return costs if self.closed is None else replace(costs, link=np.where(self.closed, np.inf, costs.link))

    def usable(self, *, leaving: bool) -> Bools:
        """The links on which a trip may start, or end."""
        connected = self.router.network.mainland[not leaving]
        return connected if self.closed is None else connected & ~self.closed

    def places(self, x: Floats, y: Floats, *, leaving: bool) -> SnappedPoints:
        allowed, slack_m = self.usable(leaving=leaving), self.method.snap_slack_m
        return snap(self.router.network, x, y, within_m=self.max_snap_m, slack_m=slack_m, allowed=allowed)

    def ends(self, trips: Queries) -> tuple[SnappedPoints, SnappedPoints]:
        origins = self.places(trips.from_x, trips.from_y, leaving=True).facing(self.router.network, trips.heading_deg)
        return origins, self.places(trips.to_x, trips.to_y, leaving=False)

    def routes(self, trips: Queries) -> Routes:
        return self.routes_between(*self.ends(trips), trips.slot)

    def routes_between(self, origins: SnappedPoints, destinations: SnappedPoints, slot: Ints) -> Routes:
        if not self.method.choice_varies or not len(slot):
            return self.router.routes(origins, destinations, self.costs(0), threads=self.threads)
        order, counts = np.argsort(slot, kind="stable"), np.bincount(slot)
        first, slots = firsts(counts), np.flatnonzero(counts).tolist()

        def of_slot(wanted: int) -> Routes:
            rows = order[first[wanted] : first[wanted + 1]]
            threads = self.threads if len(slots) == 1 else 1
            return self.router.routes(origins[rows], destinations[rows], self.costs(wanted), threads=threads)

        batches = progress("Routing", map_threads(of_slot, slots, self.threads), total=len(slots), unit=" hours")
        return Routes.join(list(batches))[np.argsort(order)]

    def explain(
        self, trips: Queries, origins: SnappedPoints, destinations: SnappedPoints, routes: Routes
    ) -> np.ndarray:
        """For each trip, "ok" or the reason that it has no route."""
        status = np.where(
            routes.found, "ok", "no route" if self.closed is None else "no route past the closure"
        ).astype(object)
        for end, lost, x, y in (
            ("destination", ~destinations.found, trips.to_x, trips.to_y),
            ("origin", ~origins.found, trips.from_x, trips.from_y),
        ):
            if lost.any():
                status[lost] = [
                    f"{end} is {metres:,.0f} m from the nearest connected road (limit {self.max_snap_m:,.0f} m)"
                    if np.isfinite(metres)
                    else f"{end} is nowhere near an open road"
                    for metres in self._distance_m(x[lost], y[lost], self.usable(leaving=end == "origin"))
                ]
        return status

    def _distance_m(self, x: Floats, y: Floats, allowed: Bools) -> Floats:
        network, known = self.router.network, np.isfinite(x) & np.isfinite(y)
        junctions = KDTree(np.column_stack([network.node_x, network.node_y])[network.link_from[allowed]])
        distance_m = np.full(len(x), np.inf)
        distance_m[known] = junctions.query(np.column_stack([x, y])[known])[0]
        near = distance_m < _EXACT_DISTANCE_M
        distance_m[near] = snap(network, x[near], y[near], within_m=_EXACT_DISTANCE_M, allowed=allowed).distance_m[:, 0]
        return distance_m
