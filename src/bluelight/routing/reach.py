"""One origin to many places: travel-time matrices, and the roads reached within a time."""

from dataclasses import dataclass

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.kernels import map_threads
from bluelight.network.snapping import SnappedPoints
from bluelight.routing.router import Costs, Router, direct_costs
from bluelight.routing.search import grow_tree


@dataclass(frozen=True, eq=False)
class Reach:
    """Stretches of links reached in time, and the seconds at which each is entered and left."""

    link: Ints
    from_m: Floats
    to_m: Floats
    from_s: Floats
    to_s: Floats


class ShortestPathTrees:
    """Routes chosen by `choice` and timed by `seconds`, from one origin at a time to everywhere."""

    def __init__(self, router: Router, choice: Costs, seconds: Costs | None = None) -> None:
        seconds = seconds or choice
        self.network, self.choice, self.seconds = router.network, choice, Costs(seconds.link, seconds.turn)
        self.layout = router.layout(choice if seconds.turn is None else seconds)
        self._weight, self._arc_s = self.layout.weights(choice), self.layout.by_arc(seconds)

    def _grow(self, origin: SnappedPoints, within_s: float) -> tuple[Floats, Floats]:
        chosen, timed = self.layout.sources(origin, self.choice)[0], self.layout.sources(origin, self.seconds)[0]
        graph = self.layout.graph
        return grow_tree(graph, self._weight, self._arc_s, chosen.vertex, chosen.cost, timed.cost, float(within_s))

    def times(
        self,
        origins: SnappedPoints,
        destinations: SnappedPoints,
        *,
        within_s: float = np.inf,
        threads: int | None = None,
    ) -> Floats:
        """Seconds from every origin to every destination; NaN where there is no route within the limit."""
        (chosen, slot), timed = (
            self.layout.targets(destinations, self.choice),
            self.layout.targets(destinations, self.seconds)[0],
        )
        rows = np.arange(len(destinations))

        def one_row(row: int) -> Floats:
            origin = origins[row : row + 1]
            cost, seconds = self._grow(origin, within_s)
            by_place = np.full((2, *destinations.link.shape), np.inf)
            by_place[0].flat[slot] = cost[chosen.vertex] + chosen.cost
            by_place[1].flat[slot] = seconds[chosen.vertex] + timed.cost
            best = by_place[:, rows, by_place[0].argmin(axis=1)]
            near = np.flatnonzero(np.isin(destinations.link, origin.link[origin.link >= 0]).any(axis=1))
            if len(near):
                ends = origin[np.zeros_like(near)], destinations[near]
                direct = np.stack(
                    [direct_costs(self.network, *ends, by).reshape(len(near), -1) for by in (self.choice, self.seconds)]
                )
                stay = direct[:, np.arange(len(near)), direct[0].argmin(axis=1)]
                best[:, near] = np.where(stay[0] <= best[0, near], stay, best[:, near])
            return np.where(np.isfinite(best[0]) & (best[1] <= within_s), best[1], np.nan)

        return np.array(list(map_threads(one_row, range(len(origins)), threads))).reshape(
            len(origins), len(destinations)
        )

    def reach(self, origin: SnappedPoints, *, within_s: float) -> Reach:
        """What can be driven within the time from one origin."""
        seconds = self._grow(origin, within_s)[1]
        entry_s = seconds if self.layout.by_turn else seconds[self.network.link_from]
        entered, own = np.flatnonzero(entry_s < within_s), origin.link[0] >= 0
        link = np.concatenate([origin.link[0, own], entered])
        from_m = np.concatenate([origin.offset_m[0, own], np.zeros(len(entered))])
        from_s = np.concatenate([np.zeros(own.sum()), entry_s[entered]])
        is_open = np.isfinite(self.choice.link[link])
        link, from_m, from_s = link[is_open], from_m[is_open], from_s[is_open]
        pace = np.maximum(self.seconds.link[link] / self.network.length_m[link], 1e-12)
        to_m = np.minimum(self.network.length_m[link], from_m + (within_s - from_s) / pace)
        return Reach(link, from_m, to_m, from_s, from_s + (to_m - from_m) * pace)
