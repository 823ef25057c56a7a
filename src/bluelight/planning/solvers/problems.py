"""The two problems that the five siting models come down to."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bluelight.arrays import Bools, Floats, Ints, firsts, owners

_PAIRS_AT_ONCE = 1_000_000  # keeps the working arrays small
_ROUNDING_ERROR = 1e-13


class Limits(NamedTuple):
    """The fewest and the most vehicles, by site."""

    lower: Ints
    upper: Ints


class Solution(NamedTuple):
    vehicles: Ints  # by site
    slack: float  # the most by which another plan can be better; zero if this one is proven optimal


@dataclass(frozen=True, eq=False)
class Covering:
    """Use the fewest vehicles that put enough in reach of every point."""

    reach: csr_array  # by point and site, 1 or absent
    needed: Ints  # by point
    limits: Limits

    def lacking(self, vehicles: Ints) -> Bools:
        """By point."""
        return np.asarray(self.reach @ vehicles < self.needed)

    def only(self, points: Ints) -> "Covering":
        return Covering(self.reach[points], self.needed[points], self.limits)


class Serving(NamedTuple):
    """Place a given number of vehicles, so that serving each point by its cheapest free one costs least.

    `site` and `cost` are ragged by point, cheapest first. They hold only the sites that are cheaper than `fallback`.
    """

    first: Ints
    site: Ints
    cost: Floats  # with the point's weight in it
    fallback: Floats  # by point: the cost when none of its sites has a free vehicle
    must_serve: Bools  # by point: its fallback is a penalty that no plan may pay
    share: Floats  # by rank: how often a point's cheapest vehicle serves it, its second, and so on; then zeros
    fleet: int

    @property
    def ranks(self) -> int:
        """How many of a point's vehicles matter: one if they are never busy."""
        return int(np.count_nonzero(self.share))

    @property
    def never_busy(self) -> bool:
        return bool(self.share[0] == 1)

    @property
    def cheapest(self) -> Floats:
        """By point."""
        cheapest = self.fallback.copy()
        has_sites = np.diff(self.first) > 0
        cheapest[has_sites] = self.cost[self.first[:-1][has_sites]]
        return cheapest

    def capped(self, cap: Floats, usable: Bools) -> "Serving":
        """With only the `usable` sites, and no point paying more than its `cap`."""
        fallback = np.minimum(self.fallback, cap)
        kept = np.flatnonzero((self.cost < np.repeat(fallback, np.diff(self.first))) & usable[self.site])
        return self._replace(
            first=np.searchsorted(kept, self.first),
            site=self.site[kept],
            cost=self.cost[kept],
            fallback=fallback,
            must_serve=self.must_serve & (fallback == self.fallback),
        )

    def point_of_pair(self) -> Ints:
        return owners(self.first)


def serving(cost: Floats, weight: Floats, *, fallback: Floats, fleet: int, busy: float = 0) -> Serving:
    """`cost` is by site and point. `fallback` is by point, and infinite for one that must be served."""
    sites, costs, counts = [], [], []
    points_at_once = max(_PAIRS_AT_ONCE // len(cost), 1)
    for start in range(0, len(weight), points_at_once):
        points = slice(start, start + points_at_once)
        block = np.ascontiguousarray(cost[:, points].T, dtype=np.float64)
        order = np.argsort(block, axis=1, kind="stable")
        block = np.take_along_axis(block, order, axis=1)
        useful = block < fallback[points, None]
        counts.append(useful.sum(axis=1))
        sites.append(order[useful].astype(np.int32))
        costs.append(block[useful] * np.repeat(weight[points], counts[-1]))
    first = firsts(np.concatenate(counts))
    weighted_cost = np.concatenate(costs)

    must_serve = np.isinf(fallback)
    weighted_fallback = np.where(must_serve, 0.0, fallback) * weight
    if must_serve.any():
        dearest = np.maximum(weighted_fallback, np.append(0, weighted_cost)[first[1:]] * must_serve)
        weighted_fallback[must_serve] = np.ceil(2 * dearest.sum()) + 1  # more than any whole plan costs
    share = np.append((1.0 - busy) * busy ** np.arange(fleet), [0.0, 0.0])
    share[share < _ROUNDING_ERROR * share[0]] = 0
    return Serving(first, np.concatenate(sites), weighted_cost, weighted_fallback, must_serve, share, fleet)
