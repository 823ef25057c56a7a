"""From queries to routes: snap the ends, honour closures, and route by a method's costs."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from operator import call
from typing import Any, ClassVar

import numpy as np

from bluelight.arrays import Bools, Floats, Ints, group_by
from bluelight.kernels import map_threads
from bluelight.models.methods import Chooser
from bluelight.models.queries import Queries
from bluelight.network.road_kinds import ANY_KIND, KINDS_OF_WORD, TUNNEL
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.network.snapping import SnappedPoints, Usable, snap
from bluelight.network.stopping import Places, snap_stops
from bluelight.progress import progress
from bluelight.routing.costs import Costs
from bluelight.routing.prepared import PreparedRouter
from bluelight.routing.router import Router

_MANY_QUERIES = 1000
_FEW_BATCHES = 4
_NOT_CONNECTED = "no route: the two places are not connected by road"
_EXACT_DISTANCE_M = 3000  # further off than this, the nearest junction will do


@dataclass(frozen=True, eq=False)
class Navigator:
    MOST_PREPARED: ClassVar = 4  # as many as `best` has choices of route; some metrics have one for every hour

    router: Router
    method: Chooser
    max_snap_m: float
    closed: Bools | None = None
    threads: int | None = None
    _choice_slots: dict[int, int] = field(default_factory=dict, init=False, repr=False)
    _prepared: dict[int, PreparedRouter] = field(default_factory=dict, init=False, repr=False)

    def costs(self, slot: int) -> Costs:
        costs = self.method.choice(slot)
        if self.closed is None:
            return costs
        return replace(costs, link=np.where(self.closed, np.inf, costs.link))

    def usable(self, *, leaving: bool) -> Bools:
        """The links on which a route may start, or end."""
        mainland = self.router.network.mainland
        connected = mainland.inbound if leaving else mainland.outbound
        return connected if self.closed is None else connected & ~self.closed

    @cached_property
    def starts(self) -> Usable:
        return Usable.of(self.router.network, self.usable(leaving=True))

    @cached_property
    def finishes(self) -> Usable:
        return Usable.of(self.router.network, self.usable(leaving=False))

    def prepared(self, slot: int) -> PreparedRouter:
        """The first call for each choice of route takes a while, and the result is kept."""
        if slot not in self._choice_slots:
            self._choice_slots[slot] = int(self.method.choice_slots(np.array([slot]))[0])
        choice_slot = self._choice_slots[slot]
        prepared = self._prepared.get(choice_slot)
        if prepared is None:
            if len(self._prepared) >= self.MOST_PREPARED:
                self._prepared.clear()
            costs = self.costs(choice_slot)
            prepared = self._prepared[choice_slot] = PreparedRouter(self.router.layout(costs), costs)
        return prepared

    @property
    def is_prepared(self) -> bool:
        return bool(self._prepared)

    def snap(
        self, x: Floats, y: Floats, *, leaving: bool, heading_deg: Floats | None = None, kinds: Ints | None = None
    ) -> SnappedPoints:
        places = Places.at_rest(x, y)
        if heading_deg is not None:
            places = places._replace(heading_deg=heading_deg)
        if kinds is not None:
            places = places._replace(stated_kinds=kinds)
        usable = self.starts if leaving else self.finishes
        slack_m = self.method.snap_slack_m
        return snap_stops(self.router.network, places, usable=usable, within_m=self.max_snap_m, slack_m=slack_m)

    def ends(self, queries: Queries) -> tuple[SnappedPoints, SnappedPoints]:
        origins = self.snap(queries.from_x, queries.from_y, leaving=True, heading_deg=queries.heading_deg)
        return origins, self.snap(queries.to_x, queries.to_y, leaving=False, kinds=queries.to_kinds)

    def routes(self, queries: Queries) -> Routes:
        if len(queries) < _MANY_QUERIES:
            return self.routes_between(*self.ends(queries), queries.slot)
        # A first batch must index the roads for snapping, and lay them out for searching. Each takes a core.
        layout = self.router.layout(self.costs(int(queries.slot[0])))
        tasks: list[Callable[[], Any]] = [partial(self.ends, queries), lambda: layout.local_graph]
        (origins, destinations), _ = map_threads(call, tasks, self.threads)
        return self.routes_between(origins, destinations, queries.slot)

    def routes_between(self, origins: SnappedPoints, destinations: SnappedPoints, slot: Ints) -> Routes:
        first, order = group_by(self.method.choice_slots(slot), 0)
        slots = np.flatnonzero(np.diff(first)).tolist()
        if len(slots) <= 1:
            costs = self.costs(slots[0] if slots else 0)
            return self.router.routes(origins, destinations, costs, threads=self.threads)
        # Few batches are each spread over the threads. Many small ones take a thread each.
        few = len(slots) <= _FEW_BATCHES
        threads_per_slot = self.threads if few else 1
        threads_over_slots = 1 if few else self.threads

        def of_slot(wanted: int) -> Routes:
            rows = order[first[wanted] : first[wanted + 1]]
            return self.router.routes(origins[rows], destinations[rows], self.costs(wanted), threads=threads_per_slot)

        batches = progress("Routing", map_threads(of_slot, slots, threads_over_slots), total=len(slots), unit=" hours")
        return Routes.join(list(batches))[np.argsort(order)]

    def explain(
        self, queries: Queries, origins: SnappedPoints, destinations: SnappedPoints, routes: Routes
    ) -> np.ndarray:
        """For each query, "ok" or the reason that it has no route."""
        no_route = _NOT_CONNECTED if self.closed is None else "no route past the closure"
        status = np.where(routes.found, "ok", no_route).astype(object)
        lost = ~destinations.found
        status[lost] = self._off_the_roads(queries.to_x[lost], queries.to_y[lost], leaving=False)
        for word, kinds in KINDS_OF_WORD.items():
            status[lost & (queries.to_kinds == kinds)] = f"destination has no {word} within {self.max_snap_m:,.0f} m"
        lost = ~origins.found
        status[lost] = self._off_the_roads(queries.from_x[lost], queries.from_y[lost], leaving=True)
        return status

    def _off_the_roads(self, x: Floats, y: Floats, *, leaving: bool) -> list[str]:
        if not len(x):
            return []
        end = "origin" if leaving else "destination"
        reasons = []
        for metres in _distance_m(self.router.network, x, y, self.usable(leaving=leaving)):
            if np.isfinite(metres):
                limit = f"limit {self.max_snap_m:,.0f} m"
                reasons.append(f"{end} is {metres:,.0f} m from the nearest connected road ({limit})")
            else:
                reasons.append(f"{end} is nowhere near an open road")
        return reasons


def _distance_m(network: RoadNetwork, x: Floats, y: Floats, allowed: Bools) -> Floats:
    """From each point to the nearest allowed link."""
    from scipy.spatial import KDTree  # slow to import, and seldom needed

    node = network.link_from[allowed]
    junctions = KDTree(np.column_stack([network.node_x[node], network.node_y[node]]))
    known = np.isfinite(x) & np.isfinite(y)
    distance_m = np.full(len(x), np.inf)
    distance_m[known] = junctions.query(np.column_stack([x, y])[known])[0]
    near = distance_m < _EXACT_DISTANCE_M
    above_ground = ANY_KIND & ~TUNNEL
    nearest = snap(network, x[near], y[near], within_m=_EXACT_DISTANCE_M, allowed=allowed, kinds=above_ground)
    distance_m[near] = nearest.distance_m[:, 0]
    return distance_m
