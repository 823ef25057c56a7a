"""Trips between chosen pairs of some origins and destinations, of which each is put on the roads only once."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints
from bluelight.kernels import core_count, map_threads
from bluelight.models.methods import Method
from bluelight.models.navigation import Navigator
from bluelight.models.queries import Queries
from bluelight.network.road_kinds import UNSTATED
from bluelight.network.routes import Routes
from bluelight.network.snapping import SnappedPoints
from bluelight.progress import progress
from bluelight.routing.graph import Pairs
from bluelight.routing.prepared import SeededEnds

_REPAYS_PREPARING = 500  # pairs
_LONG_WORK = 200  # batches
_MOST_PAIRS_AT_ONCE = 1250  # so that their legs stay in the processor's cache
_FEWEST_PAIRS_AT_ONCE = 200


class Stops(NamedTuple):
    """Origins or destinations."""

    x: Floats
    y: Floats
    snapped: SnappedPoints
    under_way: Bools

    def rows(self, rows: Ints | slice) -> "Stops":
        return Stops(self.x[rows], self.y[rows], self.snapped[rows], self.under_way[rows])


class Moment(NamedTuple):
    depart_s: float
    slot: int
    minute: float


class Times(NamedTuple):
    """By origin and destination. NaN where there is no route."""

    eta_s: Floats
    distance_m: Floats


@dataclass(frozen=True, eq=False)
class Trips:
    navigator: Navigator
    origins: Stops
    destinations: Stops
    moment: Moment

    def queries(self, pairs: Pairs) -> Queries:
        origin, destination, _ = pairs
        count = len(origin)
        return Queries(
            from_x=self.origins.x[origin],
            from_y=self.origins.y[origin],
            to_x=self.destinations.x[destination],
            to_y=self.destinations.y[destination],
            heading_deg=np.full(count, np.nan),  # like `to_kinds`, it has done its work in placing the stops
            depart_s=np.full(count, self.moment.depart_s),
            slot=np.full(count, self.moment.slot),
            minute=np.full(count, self.moment.minute),
            under_way=self.origins.under_way[origin],
            to_kinds=np.full(count, UNSTATED),
        )

    def routes(self, pairs: Pairs) -> Routes:
        return self.navigator.prepared(self.moment.slot).routes(self._seeded, pairs)

    def times(self, method: Method, wanted: Bools | None = None) -> Times:
        """Of all pairs, or of the `wanted` ones."""
        can_be_asked = self.origins.snapped.found[:, None] & self.destinations.snapped.found
        wanted = can_be_asked if wanted is None else wanted & can_be_asked
        times = Times(np.full(wanted.shape, np.nan), np.full(wanted.shape, np.nan))
        is_worth_preparing = self.navigator.is_prepared or wanted.sum() >= _REPAYS_PREPARING
        if is_worth_preparing:
            _ = self._seeded  # before the threads all ask for it

        def fill(pairs: Pairs) -> None:
            routes = self.routes(pairs) if is_worth_preparing else self._routes_one_by_one(pairs)
            times.eta_s[pairs.origin, pairs.destination] = method.eta_s(self.queries(pairs), routes)
            times.distance_m[pairs.origin, pairs.destination] = routes.length_m

        batches = list(_in_batches(wanted))
        filling = map_threads(fill, batches, self.navigator.threads)
        list(progress("Timing", filling, total=len(batches), unit=" batches") if len(batches) > _LONG_WORK else filling)
        return times

    @cached_property
    def _seeded(self) -> SeededEnds:
        return self.navigator.prepared(self.moment.slot).seed(self.origins.snapped, self.destinations.snapped)

    def _routes_one_by_one(self, pairs: Pairs) -> Routes:
        origins, destinations = self.origins.snapped[pairs.origin], self.destinations.snapped[pairs.destination]
        return self.navigator.routes_between(origins, destinations, np.full(len(origins), self.moment.slot))


def _in_batches(wanted: Bools) -> Iterator[Pairs]:
    """One search serves all neighbouring pairs that share an end, so go by the end of which there are fewer."""
    by_destination = wanted.shape[1] < wanted.shape[0]
    origin, destination = np.nonzero(wanted.T)[::-1] if by_destination else np.nonzero(wanted)
    size = min(max(-(-len(origin) // core_count()), _FEWEST_PAIRS_AT_ONCE), _MOST_PAIRS_AT_ONCE)
    for start in range(0, len(origin), size):
        batch = slice(start, start + size)
        yield Pairs(origin[batch].copy(), destination[batch].copy(), by_destination)
