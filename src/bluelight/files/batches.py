"""A table that may be too long for memory. Its columns wait on disk, and are worked on a batch of rows at a time."""

import pickle
import threading
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Ints
from bluelight.files.scratch import Scratch
from bluelight.files.threads import map_ahead

Result = TypeVar("Result")
Names = Collection[str] | None  # the columns to load, of which any may be lacking; None for all
# pandas builds an index's table of look-ups on first use, so threads that share an index must take turns.
SHARED_INDEX_LOCK = threading.RLock()


class Batch(NamedTuple):
    length: int
    loaders: dict[str, Callable[[], Any]]  # by column, what fetches its array

    @classmethod
    def in_memory(cls, rows: pd.DataFrame) -> "Batch":
        return cls(len(rows), {name: rows[name].array.copy for name in rows})

    @classmethod
    def set_aside(cls, rows: pd.DataFrame, scratch: Scratch) -> "Batch":
        def loader(values: pd.Series) -> Callable[[], Any]:
            kept = scratch.keep([pickle.dumps(values.array, pickle.HIGHEST_PROTOCOL)])
            return lambda: pickle.loads(kept[:])  # no other process can reach a scratch file

        return cls(len(rows), {name: loader(rows[name]) for name in rows})

    def without_rows(self, positions: Ints) -> "Batch":
        def shortened(load: Callable[[], Any]) -> Callable[[], Any]:
            return lambda: load().delete(positions)

        return Batch(self.length - len(positions), {name: shortened(load) for name, load in self.loaders.items()})


@dataclass(frozen=True)
class Batches:
    """There is at least one batch. Rows are indexed by their position in the whole table.

    Each batch of a column of labels has categories of its own.
    """

    batches: Sequence[Batch]

    @classmethod
    def of_frame(cls, rows: pd.DataFrame) -> "Batches":
        return cls([Batch.in_memory(rows)])

    def __len__(self) -> int:
        return sum(batch.length for batch in self.batches)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    @property
    def columns(self) -> list[str]:
        return list(self.batches[0].loaders)

    def filter(self, names: Collection[str]) -> "Batches":
        """Those of the columns that it has, in this order."""
        kept = self._among(names)
        return Batches([Batch(length, {name: loaders[name] for name in kept}) for length, loaders in self.batches])

    def with_constant(self, name: str, value: object, *, dtype: str) -> "Batches":
        one = pd.Series([value], dtype=dtype).array
        return Batches(
            [Batch(length, loaders | {name: partial(one.repeat, length)}) for length, loaders in self.batches]
        )

    def without_rows(self, positions: Ints) -> "Batches":
        batches = []
        start = 0
        for batch in self.batches:
            own = positions[(positions >= start) & (positions < start + batch.length)]
            batches.append(batch.without_rows(own - start) if len(own) else batch)
            start += batch.length
        return Batches(batches)

    def first_batch(self) -> pd.DataFrame:
        return self._load(0, self.columns)

    def each(self, names: Names = None) -> Iterator[pd.DataFrame]:
        return self.map(lambda rows: rows, names)

    def map(self, work: Callable[[pd.DataFrame], Result], names: Names = None) -> Iterator[Result]:
        """`work` on each batch, in order and on several cores."""
        load = partial(self._load, names=self._among(names))
        return map_ahead(lambda number: work(load(number)), range(len(self.batches)))

    def assign(
        self, make: Callable[[pd.DataFrame], pd.DataFrame | Mapping[str, Any]], names: Names = None
    ) -> "Batches":
        """With the columns that `make` gives for each batch."""
        scratch = Scratch()
        made = self.map(lambda rows: Batch.set_aside(pd.DataFrame(make(rows), index=rows.index), scratch), names)
        pairs = zip(self.batches, made, strict=True)
        return Batches([Batch(old.length, old.loaders | new.loaders) for old, new in pairs])

    def where(self, test: Callable[[pd.DataFrame], pd.Series | Bools], names: Names = None) -> pd.DataFrame:
        """Every column of the rows that pass `test`, which sees only `names`."""
        tested = self._among(names)

        def passing(number: int) -> list[pd.DataFrame]:
            positions = np.flatnonzero(test(self._load(number, tested)))
            return [self._load(number, self.columns).take(positions)] if len(positions) else []

        found = list(chain.from_iterable(map_ahead(passing, range(len(self.batches)))))
        return _join_frames(found or [self.first_batch().take([])])

    def sample(self, choose: Callable[[pd.DataFrame], pd.DataFrame], names: Names, *, at_least: int) -> pd.DataFrame:
        """Of the rows that `choose` keeps, every so many. All, unless there are twice `at_least` or more."""
        stride = max(1, sum(self.map(lambda rows: len(choose(rows)), names)) // at_least)
        samples = []
        passed = 0
        for rows in self.map(choose, names):
            samples.append(rows.take(np.arange(-passed % stride, len(rows), stride)).copy())
            passed += len(rows)
        return _join_frames(samples)

    def whole(self, names: Names = None) -> pd.DataFrame:
        columns = {
            name: _join_columns([pd.Series(batch.loaders[name](), copy=False) for batch in self.batches])
            for name in self._among(names)
        }
        return pd.DataFrame(columns, index=pd.RangeIndex(len(self)), copy=False)

    def _among(self, names: Names) -> list[str]:
        return self.columns if names is None else [name for name in names if name in self]

    def _load(self, number: int, names: list[str]) -> pd.DataFrame:
        start = sum(batch.length for batch in self.batches[:number])
        length, loaders = self.batches[number]
        index = pd.RangeIndex(start, start + length)
        return pd.DataFrame({name: loaders[name]() for name in names}, index=index, copy=False)


def _join_frames(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Like `pd.concat` of frames with the same columns, but labels stay categories."""
    index = frames[0].index.append([frame.index for frame in frames[1:]])
    columns = {name: _join_columns([frame[name] for frame in frames]) for name in frames[0]}
    return pd.DataFrame(columns, copy=False).set_axis(index)


def _join_columns(pieces: list[pd.Series]) -> pd.Series:
    if len(pieces) == 1 or not isinstance(pieces[0].dtype, pd.CategoricalDtype):
        return pd.concat(pieces, ignore_index=True)
    labels = shared_labels([piece.cat.categories for piece in pieces])
    return pd.concat([with_categories(piece, labels) for piece in pieces], ignore_index=True)


def on_every_row(labels: pd.Series, index: pd.Index) -> pd.Series:
    """Like `reindex`, which takes far longer if few rows have a label. `index` holds all of theirs."""
    codes = np.full(len(index), -1, dtype=labels.cat.codes.dtype)
    codes[index.get_indexer(labels.index)] = labels.cat.codes
    return pd.Series(pd.Categorical.from_codes(codes, dtype=labels.dtype, validate=False), index=index)


def shared_labels(several: list[pd.Index]) -> pd.CategoricalDtype:
    """All of them, sorted."""
    first, *others = (labels.astype("str") for labels in several)
    return pd.CategoricalDtype(first.append(others).unique().sort_values())


def with_categories(values: pd.Series, labels: pd.CategoricalDtype) -> pd.Series:
    """Like `astype`, which takes far longer if there are many labels."""
    with SHARED_INDEX_LOCK:
        new_by_old = np.append(labels.categories.get_indexer(values.cat.categories), -1)  # -1 is for a blank
    codes = new_by_old[values.cat.codes.to_numpy()]
    return pd.Series(pd.Categorical.from_codes(codes, dtype=labels, validate=False), index=values.index)
