"""Routes: sequences of links, cut at a start and an end point."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bluelight.arrays import Bools, Floats, Ints, firsts, owners, spans, totals
from bluelight.network.roads import RoadNetwork
from bluelight.network.wkt import BYTES_PER_POINT, write_lines


@dataclass(frozen=True, eq=False)
class Routes:
    """A ragged array of legs: a leg is the stretch of one link that a route drives. No legs means no route."""

    first: Ints
    link: Ints
    from_m: Floats
    to_m: Floats

    @classmethod
    def from_links(cls, network: RoadNetwork, first: Ints, link: Ints, start_m: Floats, end_m: Floats) -> "Routes":
        """Whole links, but for each route's first, driven from `start_m`, and last, driven to `end_m`."""
        from_m, to_m = np.zeros(len(link)), network.length_m[link]
        found = np.diff(first) > 0
        from_m[first[:-1][found]] = start_m[found]
        to_m[first[1:][found] - 1] = end_m[found]
        return cls(first, link, from_m, to_m)

    @classmethod
    def join(cls, batches: Sequence["Routes"]) -> "Routes":
        none = np.zeros(0, dtype=np.int64)
        return cls(
            firsts(np.concatenate([none, *(batch.counts for batch in batches)])),
            np.concatenate([none, *(batch.link for batch in batches)]),
            np.concatenate([np.zeros(0), *(batch.from_m for batch in batches)]),
            np.concatenate([np.zeros(0), *(batch.to_m for batch in batches)]),
        )

    def __len__(self) -> int:
        return len(self.first) - 1

    def __getitem__(self, rows: Ints | Bools | slice) -> "Routes":
        legs = self.legs_of(rows)
        return Routes(firsts(self.counts[rows]), self.link[legs], self.from_m[legs], self.to_m[legs])

    def legs_of(self, rows: Ints | Bools | slice) -> Ints:
        return spans(self.first[:-1][rows], self.counts[rows])

    @cached_property
    def counts(self) -> Ints:
        return np.diff(self.first)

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
        clock = np.concatenate([[0.0], np.cumsum(leg_s)])
        moment = clock[self.first[route]] + elapsed_s
        leg = np.clip(np.searchsorted(clock, moment, side="right") - 1, self.first[route], self.first[route + 1] - 1)
        share = np.clip((moment - clock[leg]) / np.maximum(leg_s[leg], 1e-9), 0, 1)
        return self.link[leg], self.from_m[leg] + share * self.leg_m[leg]

    def to_wkt(self, network: RoadNetwork) -> NDArray[np.object_]:
        """LINESTRINGs of longitude and latitude, in the direction of travel; None where there is no route."""
        lat, lon = network.point_degrees
        shapes = (network.first_point, network.point_along_m, lon, lat)
        points = int((network.first_point[self.link + 1] - network.first_point[self.link]).sum())
        text, ends = (
            np.empty(BYTES_PER_POINT * (points + 2 * len(self)), dtype=np.uint8),
            np.zeros(len(self) + 1, dtype=np.int64),
        )
        write_lines(self.first, self.link, self.from_m, self.to_m, shapes, text, ends)
        whole = text[: ends[-1]].tobytes().decode("ascii")
        return np.array(
            [
                f"LINESTRING ({whole[start : stop - 2]})" if stop > start else None
                for start, stop in pairwise(ends.tolist())
            ],
            dtype=object,
        )
