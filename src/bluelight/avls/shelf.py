"""Keep tables on disk between the passes over a month."""

import os
import tempfile
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import IO, NamedTuple

import pandas as pd
import pyarrow as pa

from bluelight.arrays import Ints, group_by
from bluelight.avls.chunks import to_arrow, to_pandas


class _Piece(NamedTuple):
    """Where it lies in the file, in bytes."""

    start: int
    size: int


class Shelf:
    """Like a list of tables, of which only those in use are in memory. Threads may share it."""

    def __init__(self, file: IO[bytes], length: int) -> None:
        self._file = file
        self._length = length
        self._pieces: dict[int, list[_Piece]] = defaultdict(list)
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, number: int) -> pd.DataFrame:
        return to_pandas(pa.concat_tables([self._read(piece) for piece in self._pieces[number]]))

    def __setitem__(self, number: int, rows: pd.DataFrame) -> None:
        self._pieces[number] = [self._write(to_arrow(rows))]

    def split(self, rows: pa.Table, number_by_row: Ints) -> list[pa.Table]:
        """A piece for each table, of the rows that have its number."""
        first, order = group_by(number_by_row, self._length)
        rows = rows.take(order)
        return [to_arrow(rows[start:stop]) for start, stop in pairwise(first.tolist())]

    def add(self, pieces: Sequence[pa.Table]) -> None:
        """Each to the end of its table."""
        for number, piece in enumerate(pieces):
            if len(piece) or not self._pieces[number]:  # a table with no rows still needs its columns
                self._pieces[number].append(self._write(piece))

    def _write(self, table: pa.Table) -> _Piece:
        with self._lock:
            start = self._file.seek(0, os.SEEK_END)
            with pa.ipc.new_stream(self._file, table.schema) as stream:
                stream.write_table(table)
            return _Piece(start, self._file.tell() - start)

    def _read(self, piece: _Piece) -> pa.Table:
        content = pa.allocate_buffer(piece.size)
        with self._lock:
            self._file.seek(piece.start)
            self._file.readinto(content)  # type: ignore[attr-defined]
        return pa.ipc.open_stream(content).read_all()


@contextmanager
def open_shelf(folder: Path, length: int) -> Iterator[Shelf]:
    """Its file has no name, so not even a run that is killed leaves positions behind in `folder`."""
    with tempfile.TemporaryFile(dir=folder) as file:
        yield Shelf(file, length)
