"""Routes: sequences of links, cut at a start and an end point."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bluelight.arrays import Bools, Floats, Ints, firsts, owners, spans, totals
from bluelight.network.geometry import Poses
from bluelight.network.legs import Legs
from bluelight.network.roads import RoadNetwork
from bluelight.network.wkt import to_linestrings

_MIN_LEG_S = 1e-9


@dataclass(frozen=True, eq=False)
class Routes:
    """A ragged array of legs: a leg is the stretch of one link that a route drives. No legs means no route."""

    first: Ints
    link: Ints
    from_m: Floats
    to_m: Floats

    @classmethod
    def from_links(cls, network: RoadNetwork, first: Ints, link: Ints, start_m: Floats, end_m: Floats) -> "Routes":
        """Each route drives its first link from `start_m`, its last link to `end_m`, and the others whole."""
        from_m = np.zeros(len(link))
        to_m = network.length_m[link]
        found = np.diff(first) > 0
        from_m[first[:-1][found]] = start_m[found]
        to_m[first[1:][found] - 1] = end_m[found]
        return cls(first, link, from_m, to_m)

    @classmethod
    def join(cls, batches: Sequence["Routes"]) -> "Routes":
        # NumPy cannot concatenate an empty list, so begin with a batch of no routes.
        empty = cls(np.zeros(1, np.int64), link=np.zeros(0, np.int64), from_m=np.zeros(0), to_m=np.zeros(0))
        batches = [empty, *batches]
        return cls(
            first=firsts(np.concatenate([batch.counts for batch in batches])),
            link=np.concatenate([batch.link for batch in batches]),
            from_m=np.concatenate([batch.from_m for batch in batches]),
            to_m=np.concatenate([batch.to_m for batch in batches]),
        )

    def __len__(self) -> int:
        return len(self.first) - 1

    def __getitem__(self, rows: Ints | Bools | slice) -> "Routes":
        legs = self.legs_of(rows)
        return Routes(firsts(self.counts[rows]), self.link[legs], self.from_m[legs], self.to_m[legs])

    def legs_of(self, rows: Ints | Bools | slice) -> Ints:
        return spans(self.first[:-1][rows], self.counts[rows])

    def for_kernels(self) -> Legs:
        return Legs(self.first, self.link, self.from_m, self.to_m)

    @cached_property
    def counts(self) -> Ints:
        return self.first[1:] - self.first[:-1]

    @property
    def found(self) -> Bools:
        return self.counts > 0

    @cached_property
    def route(self) -> Ints:
        """The route of each leg."""
        return owners(self.first)

    @cached_property
    def leg_m(self) -> Floats:
        return self.to_m - self.from_m

    @cached_property
    def length_m(self) -> Floats:
        return self.total(self.leg_m)

    def total(self, by_leg: Floats | Ints | Bools) -> Floats:
        """Each route's sum; NaN where there is no route."""
        return np.where(self.found, totals(self.route, by_leg, len(self)), np.nan)

    def running_total(self, by_leg: Floats) -> Floats:
        """The sum along each route up to the end of each leg."""
        running = np.concatenate([[0.0], np.cumsum(by_leg)])
        return running[1:] - running[self.first[self.route]]

    def turns(self, network: RoadNetwork) -> Ints:
        """The turn that leads into each leg; -1 for a route's first."""
        before = np.roll(self.link, 1)
        before[self.first[:-1][self.found]] = -1
        return network.turns.find(before, self.link)

    def locate(self, leg_s: Floats, route: Ints, elapsed_s: Floats) -> tuple[Ints, Floats]:
        """The link and offset reached on found routes after a time, at steady speed within a leg."""
        # With all routes driven one after another, one search finds every leg.
        leg_start_s = np.concatenate([[0.0], np.cumsum(leg_s)])
        first_leg, last_leg = self.first[route], self.first[route + 1] - 1
        moment_s = leg_start_s[first_leg] + elapsed_s
        leg = np.clip(np.searchsorted(leg_start_s, moment_s, side="right") - 1, first_leg, last_leg)
        share = np.clip((moment_s - leg_start_s[leg]) / np.maximum(leg_s[leg], _MIN_LEG_S), 0, 1)
        return self.link[leg], self.from_m[leg] + share * self.leg_m[leg]

    def end_poses(self, network: RoadNetwork) -> tuple[Ints, Poses]:
        """The link and the pose at the start of each route, and then at the end of each. Any, where there is none."""
        if not len(self.link):
            link = np.zeros(2 * len(self), np.int64)
            return link, network.poses(link, np.zeros(len(link)))
        first_leg = np.minimum(self.first[:-1], len(self.link) - 1)
        last_leg = self.first[1:] - 1
        link = self.link[np.concatenate([first_leg, last_leg])]
        if link.max() >= network.link_count:
            network = network.with_contraflow
        return link, network.poses(link, np.concatenate([self.from_m[first_leg], self.to_m[last_leg]]))

    def to_wkt(self, network: RoadNetwork) -> NDArray[np.object_]:
        """LINESTRINGs of longitude and latitude, in the direction of travel; None where there is no route."""
        return to_linestrings(network, self.for_kernels()).to_numpy(zero_copy_only=False)
