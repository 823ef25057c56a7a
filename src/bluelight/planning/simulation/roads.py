"""The roads as the simulator sees them: junctions, one choice of route, and link times by vehicle type and hour."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from bluelight.arrays import Floats, Ints, group_by, totals
from bluelight.kernels import heap_pop, heap_push, lean_kernel, runtime_int
from bluelight.models.model import Model
from bluelight.models.navigation import Navigator
from bluelight.models.queries import Queries
from bluelight.network.projection import to_metres
from bluelight.network.snapping import snap
from bluelight.routing.router import Costs
from bluelight.units import HOURS_PER_WEEK

TUESDAY_NOON = 36
_EMPTY = runtime_int(0)
_CALIBRATION_PAIRS, _CALIBRATION_M = 400, 2000


class Inward(NamedTuple):
    """Links by the junction that they lead into."""

    first: Ints
    link: Ints
    tail: Ints
    cost: Floats


class Search(NamedTuple):
    """Buffers of a search backwards from one junction. `toward` is the link to take from each junction reached."""

    cost: Floats
    toward: Ints
    stamp: Ints
    keys: Floats
    heap: Ints


@lean_kernel
def search_back(graph: Inward, search: Search, goal: int, stamp: int, wanted: Ints, count: int, slack: float) -> None:
    """Settle junctions, marking them `stamp + 1`, until `count` wanted ones and all within `slack` times that cost.

    A junction is wanted if its entry in `wanted` is `stamp`.
    """
    search.cost[goal], search.toward[goal], search.stamp[goal] = 0.0, -1, stamp
    queued, limit = heap_push(search.keys, search.heap, _EMPTY, 0.0, goal), np.inf
    while queued and search.keys[0] <= limit:
        node = search.heap[0]
        queued = heap_pop(search.keys, search.heap, queued)
        if search.stamp[node] != stamp:
            continue
        search.stamp[node] = stamp + 1
        if wanted[node] == stamp:
            count -= 1
            limit = search.cost[node] * slack if count == 0 else limit
        for arc in range(graph.first[node], graph.first[node + 1]):
            tail, cost = graph.tail[arc], search.cost[node] + graph.cost[arc]
            if search.stamp[tail] < stamp or (search.stamp[tail] == stamp and cost < search.cost[tail]):
                search.cost[tail], search.toward[tail], search.stamp[tail] = cost, graph.link[arc], stamp
                queued = heap_push(search.keys, search.heap, queued, cost, tail)


@lean_kernel
def follow(toward: Ints, link_to: Ints, link_s: Floats, node: int, nodes: Ints, seconds: Floats) -> int:
    """Write the junctions from `node` to a search's goal, and the seconds to each. Returns how many there are."""
    count, nodes[0], seconds[0] = 1, node, 0.0
    while toward[node] >= 0:
        seconds[count], node = seconds[count - 1] + link_s[toward[node]], link_to[toward[node]]
        nodes[count], count = node, count + 1
    return count


class Roads:
    """Turn costs are spread over links, and one factor brings route times to the method's mean driving time."""

    def __init__(self, model: Model, *, method: str = "best") -> None:
        self.model, self.method, network = model, model.method(method), model.network
        self.link_to, size = network.link_to.astype(np.int32), network.node_count
        graph = csr_array((np.ones(network.link_count), (network.link_from, network.link_to)), shape=(size, size))
        piece = connected_components(graph, connection="strong")[1]
        self._junctions = np.flatnonzero(piece == np.bincount(piece).argmax())
        self.xy = np.column_stack([network.node_x, network.node_y])
        self._tree = KDTree(self.xy[self._junctions])
        first, link = group_by(network.link_to, size)
        choice = self._without_turns(self.method.choice(TUESDAY_NOON))
        self._graph = Inward(
            first.astype(np.int32), link.astype(np.int32), network.link_from[link].astype(np.int32), choice[link]
        )
        self.search = Search(
            np.zeros(size),
            np.full(size, -1, np.int32),
            np.zeros(size, np.int64),
            np.empty(len(link) + 1),
            np.empty(len(link) + 1, np.int64),
        )
        self._wanted, self._stamp = np.zeros(size, np.int64), 0
        self._nodes, self._seconds = np.empty(size, np.int64), np.empty(size)
        self._fixed: dict[int, Ints] = {}
        timed = self.method.link_seconds(0)
        self._turn_s = self._without_turns(Costs(np.zeros(network.link_count), timed.turn))
        self.link_seconds = lru_cache(maxsize=2 * HOURS_PER_WEEK if network.link_count < 200_000 else 4)(
            self._link_seconds
        )
        self.factor = 1.0
        self.factor, self.mean_error_s = self._calibrate()
        self.link_seconds.cache_clear()

    def _without_turns(self, costs: Costs) -> Floats:
        if costs.turn is None:
            return costs.link.astype(float)
        turns = self.model.network.turns
        onward = np.where(turns.is_u_turn, 0.0, 1 / (1 + (turns.angle_deg / 30) ** 2))  # most vehicles go straight on
        links = self.model.network.link_count
        return costs.link + totals(turns.from_link, onward * costs.turn, links) / np.maximum(
            totals(turns.from_link, onward, links), 1e-9
        )

    def _link_seconds(self, slot: int) -> Floats:
        return ((self.method.link_seconds(slot).link + self._turn_s) * self.factor).astype(np.float32)

    def junctions(self, places: pd.DataFrame) -> Ints:
        """The nearest connected junction; -1 for a place too far from any road."""
        x, y = to_metres(self.model.network.crs, places.lat.to_numpy(), places.lon.to_numpy())
        near = snap(
            self.model.network,
            x,
            y,
            within_m=self.model.routing.max_snap_m,
            allowed=np.logical_or(*self.model.network.mainland),
        ).found
        junction = np.full(len(x), -1)
        junction[near] = self.nearest(np.column_stack([x, y])[near])
        return junction

    def nearest(self, xy: Floats) -> Ints:
        return self._junctions[self._tree.query(xy)[1]]

    def search_from(self, goal: int, starts: Ints, *, count: int, slack: float = 1.0) -> np.ndarray:
        """Search until `count` starts are reached, and say which were. `search.toward` then holds their routes."""
        self._stamp += 2
        self._wanted[starts] = self._stamp
        search_back(self._graph, self.search, goal, self._stamp, self._wanted, count, slack)
        return self.search.stamp[starts] == self._stamp + 1

    def toward(self, site: int) -> Ints:
        """The routes from everywhere to a fixed site, such as a hospital. They are worked out once."""
        if site not in self._fixed:
            self.search_from(site, np.zeros(0, np.int64), count=1)
            self._fixed[site] = self.search.toward.copy()
        return self._fixed[site]

    def route(self, toward: Ints, start: int, slot: int) -> tuple[Ints, Floats]:
        """Junctions, and the seconds to each. The next call overwrites both."""
        count = follow(toward, self.link_to, self.link_seconds(slot), start, self._nodes, self._seconds)
        return self._nodes[:count], self._seconds[:count]

    def seconds(self, toward: Ints, start: int, slot: int) -> float:
        return float(self.route(toward, start, slot)[1][-1])

    def _calibrate(self) -> tuple[float, float]:
        """The factor, and the mean absolute difference from the method's own mean that is left, on typical runs."""
        rng = np.random.default_rng(0)
        goal = rng.choice(self._junctions, _CALIBRATION_PAIRS)
        start = self.nearest(self.xy[goal] + rng.normal(0, _CALIBRATION_M / 1.25, (_CALIBRATION_PAIRS, 2)))
        slot = np.sort(rng.choice(rng.integers(self.model.slots, size=24), _CALIBRATION_PAIRS))
        trips = Queries(
            self.xy[start, 0],
            self.xy[start, 1],
            self.xy[goal, 0],
            self.xy[goal, 1],
            np.full(len(slot), np.nan),
            np.zeros(len(slot)),
            slot,
            np.ones(len(slot), dtype=bool),  # under way, since the simulator adds the turnout itself
        )
        navigator = Navigator(self.model.router, self.method, self.model.routing.max_snap_m)
        theirs = self.method.estimate(trips, navigator.routes(trips)).mean_s()
        ours = np.empty(len(slot))
        for pair in range(len(slot)):
            self.search_from(int(goal[pair]), start[pair : pair + 1], count=1)
            ours[pair] = self.seconds(self.search.toward, int(start[pair]), int(slot[pair]))
        factor = float(theirs.sum() / ours.sum()) if ours.sum() else 1.0
        return factor, float(np.abs(factor * ours - theirs).mean())
