"""Part a month's rows into groups of whole vehicles, each small enough to be worked on in memory."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

from bluelight.arrays import Ints
from bluelight.avls.chunks import count_rows, read_chunks
from bluelight.avls.shelf import Piece, Shelf, open_shelf
from bluelight.files.threads import map_ahead
from bluelight.progress import progress

Key = TypeVar("Key")
Result = TypeVar("Result")
Groups = Shelf | list[pd.DataFrame]  # in order of callsign. A log that is in memory is a list of one
GROUP_ROWS = 500_000


@contextmanager
def vehicle_groups(path: Path, *, columns: Sequence[str] | None = None, numbered: bool = False) -> Iterator[Shelf]:
    """Each group keeps the order of the Parquet file. If `numbered`, the column `row` is a row's place in the file."""
    group_of = _assign_groups(path)
    with open_shelf(path.parent, max(group_of.values(), default=0) + 1) as groups:

        def store(numbered_chunk: tuple[int, pa.Table]) -> list[Piece]:
            first_row, chunk = numbered_chunk
            if numbered:
                chunk = chunk.append_column("row", pa.array(first_row + np.arange(len(chunk))))
            return groups.store(chunk, _group_by_row(chunk, group_of))

        with progress("Grouping by vehicle", total=count_rows(path), unit=" rows") as bar:
            for pieces in map_ahead(store, read_chunks(path, columns)):
                groups.add(pieces)
                bar.update(sum(piece.rows for piece in pieces))
        yield groups


def each_group(label: str, work: Callable[[int], Result], groups: Groups) -> Iterator[Result]:
    """`work` on the number of each group, in order, on all cores."""
    yield from progress(label, map_ahead(work, range(len(groups))), total=len(groups), unit=" groups")


def add_counts(parts: Iterable[Mapping[Key, int]]) -> Counter[Key]:
    """Keys stay in their first order, and stay though their count is zero."""
    total: Counter[Key] = Counter()
    for counts in parts:
        total.update(counts)
    return total


def _assign_groups(path: Path) -> dict[str, int]:
    """By callsign."""
    row_counts: Counter[str] = Counter()
    for _, chunk in read_chunks(path, ["callsign"]):
        row_counts.update(chunk["callsign"].to_pandas().value_counts().to_dict())
    group_of = {}
    group = 0
    rows_in_group = 0
    for callsign, row_count in sorted((+row_counts).items()):
        if rows_in_group and rows_in_group + row_count > GROUP_ROWS:
            group += 1
            rows_in_group = 0
        group_of[callsign] = group
        rows_in_group += row_count
    return group_of


def _group_by_row(chunk: pa.Table, group_of: dict[str, int]) -> Ints:
    """A row with no callsign goes to the first group."""
    labels = chunk["callsign"].to_pandas().astype("category").cat
    by_code = [group_of.get(callsign, 0) for callsign in labels.categories.tolist()]
    by_code.append(0)  # for a blank cell, whose code is -1
    return np.array(by_code, dtype=np.min_scalar_type(max(by_code)))[labels.codes]  # small numbers sort fastest
