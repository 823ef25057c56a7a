"""The roads as a user's policy may search them: junctions, one choice of route, and link times by type and hour."""

from functools import lru_cache
from typing import cast

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from bluelight.arrays import Bools, Floats, Ints
from bluelight.models.best.method import BestMethod
from bluelight.models.best.speeds import with_ends
from bluelight.models.model import Model
from bluelight.models.navigation import Navigator
from bluelight.models.queries import Queries
from bluelight.network.projection import to_metres
from bluelight.network.road_kinds import STREET, UNSTATED
from bluelight.network.roads import RoadNetwork
from bluelight.network.snapping import Usable, snap
from bluelight.network.stopping import Places, snap_stops
from bluelight.planning.simulation.search import (
    TimedRoute,
    follow,
    inward_links,
    new_search,
    search_back,
    seconds_to_goal,
)
from bluelight.planning.simulation.travel.planner import TUESDAY_NOON
from bluelight.routing.costs import Costs, spread_turns
from bluelight.units import HOURS_PER_WEEK

_LARGE_NETWORK_LINKS = 200_000  # from here up, a week of link times is too much to keep in memory
_CALIBRATION_RUNS = 400
_CALIBRATION_SLOTS = 24
_CALIBRATION_SCATTER_M = 1600  # along each axis, which makes a mean run of about 2 km


class SimplifiedRoads:
    """A model's roads, made quick to search: routes run between junctions, and turn costs are spread over links.

    A route's time is that of its links and, with `best`, of its two ends. One `factor` then brings route times to the
    method's mean driving time. Policies may use every public member.
    """

    def __init__(self, model: Model, *, method: str = "best") -> None:
        network = model.network
        self.model = model
        self.method = model.method(method)
        self._speeds = self.method.learned.speeds if isinstance(self.method, BestMethod) else None
        self.link_to = network.link_to.astype(np.int32)
        self.xy = np.column_stack([network.node_x, network.node_y])
        connected = _connected_junctions(network)
        on_streets = np.intersect1d(connected, _street_junctions(network))
        self._connected = on_streets if len(on_streets) else connected
        self._is_connected = np.isin(np.arange(network.node_count), connected)
        self._tree = KDTree(self.xy[self._connected])

        self._graph = inward_links(network, spread_turns(network, self.method.choice(TUESDAY_NOON)))
        self.search = new_search(network)
        self._stamp = 0
        self._route = TimedRoute(np.empty(network.node_count, np.int64), np.empty(network.node_count))
        self._toward_site: dict[int, Ints] = {}

        turns_alone = Costs(np.zeros(network.link_count), self.method.link_seconds(0).turn)
        self._turn_s = spread_turns(network, turns_alone)
        slots_kept = 2 * HOURS_PER_WEEK if network.link_count < _LARGE_NETWORK_LINKS else 4
        self.link_seconds = lru_cache(maxsize=slots_kept)(self._link_seconds)
        self.factor = 1.0
        self._calibrate()

    def junctions(self, places: pd.DataFrame) -> Ints:
        """The nearest junction on a street, or an end of the motorway that a place is on; -1 far from any road."""
        network = self.model.network
        x, y = to_metres(network.crs, places.lat.to_numpy(), places.lon.to_numpy())
        allowed = network.mainland.inbound | network.mainland.outbound
        within_m = self.model.routing.max_snap_m
        usable = Usable.of(network, allowed)
        stops = snap_stops(network, Places.at_rest(x, y), usable=usable, within_m=within_m, slack_m=0)
        junction = np.full(len(x), -1)
        junction[stops.found] = self.nearest(np.column_stack([x, y])[stops.found])

        streets = snap(network, x, y, within_m=within_m, allowed=allowed, kinds=STREET)
        link = stops.link[:, 0]
        is_past_halfway = stops.offset_m[:, 0] > network.length_m[link] / 2
        nearer_end = np.where(is_past_halfway, network.link_to[link], network.link_from[link])
        off_streets = (stops.distance_m[:, 0] < streets.distance_m[:, 0]) & self._is_connected[nearer_end]
        return np.where(off_streets, nearer_end, junction)

    def nearest(self, xy: Floats) -> Ints:
        _, index = self._tree.query(xy)
        return self._connected[index]

    def straight_m(self, junctions: Ints, other: int) -> Floats:
        """The distance of each of `junctions` from `other`, in a straight line."""
        offset_m = self.xy.take(junctions, axis=0) - self.xy[other]  # `take` is quicker than indexing
        return np.hypot(offset_m[:, 0], offset_m[:, 1])

    def search_from(self, goal: int, starts: Ints, *, count: int, slack: float = 1.0) -> Bools:
        """Search until `count` starts are reached, and say which were. `search.toward` then holds their routes."""
        self._stamp += 2
        self.search.wanted[starts] = self._stamp
        search_back(self._graph, self.search, goal, self._stamp, count, slack)
        return self.search.stamp[starts] == self._stamp + 1

    def toward(self, site: int) -> Ints:
        """The routes from everywhere to a fixed site, such as a hospital. They are worked out once."""
        if site not in self._toward_site:
            no_starts = np.zeros(0, np.int64)  # so the search never stops early
            self.search_from(site, no_starts, count=1)
            self._toward_site[site] = self.search.toward.copy()
        return self._toward_site[site]

    def route(self, toward: Ints, start: int, slot: int) -> TimedRoute:
        """The next call of this or of `seconds` overwrites its arrays."""
        count = follow(toward, self.link_to, self.link_seconds(slot), start, self._route)
        seconds = self._route.seconds[:count]
        if self._speeds is not None and seconds[-1] > 0:
            whole_s = self._whole_seconds(toward, count, slot)
            # Spread along the route, so that a vehicle that is diverted does not pay for its start twice.
            seconds *= whole_s / seconds[-1]
            seconds[-1] = whole_s  # exactly, whatever the rounding
        return TimedRoute(self._route.junctions[:count], seconds)

    def seconds(self, toward: Ints, start: int, slot: int) -> float:
        if self._speeds is None:
            return seconds_to_goal(toward, self.link_to, self.link_seconds(slot), start)
        count = follow(toward, self.link_to, self.link_seconds(slot), start, self._route)
        return self._whole_seconds(toward, count, slot)

    def _whole_seconds(self, toward: Ints, count: int, slot: int) -> float:
        """Of the route just followed, which has `count` junctions: its links, and its two ends."""
        links_s = float(self._route.seconds[count - 1])
        if self._speeds is None or count == 1:
            return links_s
        first_link = toward[self._route.junctions[0]]
        last_link = toward[self._route.junctions[count - 2]]
        ends_s = self._speeds.ends_seconds(first_link, last_link, cast(Ints, slot))
        return self.factor * float(with_ends(cast(Floats, links_s / self.factor), ends_s))

    def _link_seconds(self, slot: int) -> Floats:
        return ((self.method.link_seconds(slot).link + self._turn_s) * self.factor).astype(np.float32)

    def _calibrate(self) -> None:
        """Set `factor` on typical runs, and `mean_error_s` to the mean absolute difference that is left."""
        rng = np.random.default_rng(0)
        goals = rng.choice(self._connected, _CALIBRATION_RUNS)
        starts = self.nearest(self.xy[goals] + rng.normal(0, _CALIBRATION_SCATTER_M, (_CALIBRATION_RUNS, 2)))
        few_slots = rng.integers(self.model.slots, size=_CALIBRATION_SLOTS)
        slots = np.sort(rng.choice(few_slots, _CALIBRATION_RUNS))  # in order, so that link times are reused
        method_s = self._method_seconds(self.xy[starts], goals, slots)
        own_s = self._own_seconds(starts, goals, slots)
        if own_s.sum():
            self.factor = float(method_s.sum() / own_s.sum())
        self.mean_error_s = float(np.abs(self.factor * own_s - method_s).mean())
        self.link_seconds.cache_clear()  # what it holds lacks the factor

    def _method_seconds(self, from_xy: Floats, goals: Ints, slots: Ints) -> Floats:
        queries = Queries(
            from_x=from_xy[:, 0],
            from_y=from_xy[:, 1],
            to_x=self.xy[goals, 0],
            to_y=self.xy[goals, 1],
            heading_deg=np.full(len(slots), np.nan),
            depart_s=np.zeros(len(slots)),
            slot=slots,
            minute=np.full(len(slots), 30.0),
            under_way=np.ones(len(slots), dtype=bool),  # the simulator adds the turnout itself
            to_kinds=np.full(len(slots), UNSTATED),
        )
        navigator = Navigator(self.model.router, self.method, self.model.routing.max_snap_m)
        return self.method.estimate(queries, navigator.routes(queries)).mean_s()

    def _own_seconds(self, starts: Ints, goals: Ints, slots: Ints) -> Floats:
        seconds = []
        for start, goal, slot in zip(starts.tolist(), goals.tolist(), slots.tolist(), strict=True):
            self.search_from(goal, np.array([start]), count=1)
            seconds.append(self.seconds(self.search.toward, start, slot))
        return np.array(seconds)


def _connected_junctions(network: RoadNetwork) -> Ints:
    """The largest set of junctions that can all reach each other."""
    size = network.node_count
    graph = csr_array((np.ones(network.link_count), (network.link_from, network.link_to)), shape=(size, size))
    _, piece = connected_components(graph, connection="strong")
    return np.flatnonzero(piece == np.bincount(piece).argmax())


def _street_junctions(network: RoadNetwork) -> Ints:
    if not network.knows_road_kinds:
        return np.arange(network.node_count)
    starts_as_street = network.point_kind[network.first_point[:-1]] == STREET
    ends_as_street = network.point_kind[network.first_point[1:] - 2] == STREET
    return np.union1d(network.link_from[starts_as_street], network.link_to[ends_as_street])
