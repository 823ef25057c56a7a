"""Routes in a fifth of the memory, for holding a long history."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bluelight.arrays import Bools, Floats, Ints, firsts, spans
from bluelight.network.routes import Routes

_ROUTES_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class PackedRoutes:
    """Most legs drive their link whole, so only the others keep their offsets. Indexing unpacks, with no loss."""

    first: Ints
    link: Ints
    whole_m: Floats  # by link of the network
    cut_leg: Ints  # in order: the legs that are not the whole of such a link
    cut_from_m: Floats
    cut_to_m: Floats

    @classmethod
    def of(cls, batches: Iterable[Routes], *, whole_m: Floats) -> "PackedRoutes":
        """Give at least one batch. Only one need be in memory at a time."""
        return cls.join([cls._of_batch(routes, whole_m) for routes in batches])

    @classmethod
    def _of_batch(cls, routes: Routes, whole_m: Floats) -> "PackedRoutes":
        is_contraflow = routes.link >= len(whole_m)
        is_part = (routes.from_m != 0) | (routes.to_m != whole_m.take(routes.link, mode="clip"))
        cut = np.flatnonzero(is_contraflow | is_part)
        return cls(routes.first, routes.link.astype(np.int32), whole_m, cut, routes.from_m[cut], routes.to_m[cut])

    @classmethod
    def join(cls, batches: Sequence["PackedRoutes"]) -> "PackedRoutes":
        legs_before = firsts(np.array([len(batch.link) for batch in batches]))[:-1]
        return cls(
            first=firsts(np.concatenate([batch.counts for batch in batches])),
            link=np.concatenate([batch.link for batch in batches]),
            whole_m=batches[0].whole_m,
            cut_leg=np.concatenate([batch.cut_leg + legs for batch, legs in zip(batches, legs_before, strict=True)]),
            cut_from_m=np.concatenate([batch.cut_from_m for batch in batches]),
            cut_to_m=np.concatenate([batch.cut_to_m for batch in batches]),
        )

    def __len__(self) -> int:
        return len(self.first) - 1

    def __getitem__(self, rows: Ints | Bools | slice) -> Routes:
        first = firsts(self.counts[rows])
        link = self.link[self.legs_of(rows)].astype(np.int64)
        from_m = np.zeros(len(link))
        to_m = self.whole_m.take(link, mode="clip")
        first_cut = self._first_cut[:-1][rows]
        cut_counts = self._first_cut[1:][rows] - first_cut
        cuts = spans(first_cut, cut_counts)
        cut_leg = self.cut_leg[cuts] + np.repeat(first[:-1] - self.first[:-1][rows], cut_counts)
        from_m[cut_leg] = self.cut_from_m[cuts]
        to_m[cut_leg] = self.cut_to_m[cuts]
        return Routes(first, link, from_m, to_m)

    def take(self, rows: Ints) -> "PackedRoutes":
        """These rows, still packed."""
        batches = np.array_split(rows, len(rows) // _ROUTES_AT_ONCE + 1)
        return PackedRoutes.of((self[some] for some in batches), whole_m=self.whole_m)

    def renumbered(self, number: Ints) -> "PackedRoutes":
        """`number` is by link, and no two are the same. Every leg must be on one of those links."""
        whole_m = np.zeros(number.max() + 1)
        whole_m[number] = self.whole_m
        return replace(self, link=number.astype(np.int32)[self.link], whole_m=whole_m)

    def legs_of(self, rows: Ints | Bools | slice) -> Ints:
        return spans(self.first[:-1][rows], self.counts[rows])

    @cached_property
    def counts(self) -> Ints:
        return np.diff(self.first)

    @cached_property
    def _first_cut(self) -> Ints:
        return np.searchsorted(self.cut_leg, self.first)


AnyRoutes = Routes | PackedRoutes
