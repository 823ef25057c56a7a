"""One origin to many destinations: travel-time matrices, and the roads reached within a time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints, owners
from bluelight.kernels import map_threads
from bluelight.network.snapping import SnappedPoints
from bluelight.routing.costs import Costs, direct_costs
from bluelight.routing.dijkstra import Timed, grow_tree
from bluelight.routing.router import Router

_MIN_PACE_S_PER_M = 1e-12


@dataclass(frozen=True, eq=False)
class Reach:
    """Stretches of links reached in time, and the seconds at which each is entered and left."""

    link: Ints
    from_m: Floats
    to_m: Floats
    from_s: Floats
    to_s: Floats


class _Arrivals(NamedTuple):
    """By destination and candidate: the vertex at which a path leaves the tree, and the drive on from there."""

    vertex: Ints
    last_leg: Timed  # infinite for padding


class ShortestPathTrees:
    """Routes chosen by `choice` and timed by `seconds`, from one origin at a time to everywhere."""

    def __init__(self, router: Router, choice: Costs, seconds: Costs | None = None) -> None:
        seconds = seconds or choice
        self.network = router.network
        self.choice = choice
        self.seconds = Costs(seconds.link, seconds.turn)  # the choice of a candidate takes no time
        self.layout = router.layout(choice if seconds.turn is None else seconds)  # by turn, if either has turns
        self._arcs = Timed(cost=self.layout.weights(choice), seconds=self.layout.by_arc(seconds))

    def times(
        self,
        origins: SnappedPoints,
        destinations: SnappedPoints,
        *,
        within_s: float = np.inf,
        threads: int | None = None,
    ) -> Floats:
        """Seconds from every origin to every destination; NaN where there is no route within the limit."""
        arrivals = self._arrivals(destinations)

        def times_from(row: int) -> Floats:
            origin = origins[row : row + 1]
            best = _through_tree(self._grow(origin, within_s), arrivals)
            self._prefer_direct(best, origin, destinations)
            in_time = np.isfinite(best.cost) & (best.seconds <= within_s)
            return np.where(in_time, best.seconds, np.nan)

        rows = list(map_threads(times_from, range(len(origins)), threads))
        return np.array(rows).reshape(len(origins), len(destinations))

    def reach(self, origin: SnappedPoints, *, within_s: float) -> Reach:
        """What can be driven within the time from one origin."""
        vertex_s = self._grow(origin, within_s).seconds
        entry_s = vertex_s if self.layout.by_turn else vertex_s[self.network.link_from]
        entered = np.flatnonzero(entry_s < within_s)

        # The origin's own links are driven from part of the way along, and the others from their starts.
        is_candidate = origin.link[0] >= 0
        link = np.concatenate([origin.link[0, is_candidate], entered])
        from_m = np.concatenate([origin.offset_m[0, is_candidate], np.zeros(len(entered))])
        from_s = np.concatenate([np.zeros(is_candidate.sum()), entry_s[entered]])
        is_open = np.isfinite(self.choice.link[link])
        return self._drive_until(within_s, link=link[is_open], from_m=from_m[is_open], from_s=from_s[is_open])

    def _drive_until(self, limit_s: float, *, link: Ints, from_m: Floats, from_s: Floats) -> Reach:
        length_m = self.network.length_m[link]
        pace_s_per_m = np.maximum(self.seconds.link[link] / length_m, _MIN_PACE_S_PER_M)
        to_m = np.minimum(length_m, from_m + (limit_s - from_s) / pace_s_per_m)
        to_s = from_s + (to_m - from_m) * pace_s_per_m
        return Reach(link=link, from_m=from_m, to_m=to_m, from_s=from_s, to_s=to_s)

    def _grow(self, origin: SnappedPoints, within_s: float) -> Timed:
        chosen = self.layout.sources(origin, self.choice)
        timed = self.layout.sources(origin, self.seconds)
        first_leg = Timed(cost=chosen.cost, seconds=timed.cost)
        return grow_tree(self.layout.graph, self._arcs, roots=chosen.vertex, to_roots=first_leg, limit_s=within_s)

    def _arrivals(self, destinations: SnappedPoints) -> _Arrivals:
        chosen = self.layout.targets(destinations, self.choice)
        timed = self.layout.targets(destinations, self.seconds)
        shape = destinations.link.shape
        vertex = np.zeros(shape, dtype=np.int64)
        last_leg = Timed(cost=np.full(shape, np.inf), seconds=np.full(shape, np.inf))
        row, column = owners(chosen.first), chosen.candidate
        vertex[row, column] = chosen.vertex
        last_leg.cost[row, column] = chosen.cost
        last_leg.seconds[row, column] = timed.cost
        return _Arrivals(vertex, last_leg)

    def _prefer_direct(self, best: Timed, origin: SnappedPoints, destinations: SnappedPoints) -> None:
        """Update `best` for the destinations that are cheapest to reach without leaving the origin's link."""
        shares_a_link = np.isin(destinations.link, origin.link[origin.link >= 0]).any(axis=1)
        near = np.flatnonzero(shares_a_link)
        if not len(near):
            return
        starts, ends = origin[np.zeros_like(near)], destinations[near]
        direct = _cheapest_in_each_row(
            cost=direct_costs(self.network, starts, ends, self.choice),
            seconds=direct_costs(self.network, starts, ends, self.seconds),
        )
        stays = direct.cost <= best.cost[near]
        best.cost[near[stays]] = direct.cost[stays]
        best.seconds[near[stays]] = direct.seconds[stays]


def _through_tree(tree: Timed, arrivals: _Arrivals) -> Timed:
    """The cheapest way to each destination that passes a junction."""
    return _cheapest_in_each_row(
        cost=tree.cost[arrivals.vertex] + arrivals.last_leg.cost,
        seconds=tree.seconds[arrivals.vertex] + arrivals.last_leg.seconds,
    )


def _cheapest_in_each_row(*, cost: Floats, seconds: Floats) -> Timed:
    rows = np.arange(len(cost))
    cheapest = cost.argmin(axis=1)
    return Timed(cost[rows, cheapest], seconds[rows, cheapest])
