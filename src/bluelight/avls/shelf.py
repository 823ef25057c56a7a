"""Keep tables on disk between the passes over a month."""

import os
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from pathlib import Path
from typing import IO, NamedTuple

import pandas as pd
import pyarrow as pa

from bluelight.arrays import Ints, group_by
from bluelight.avls.chunks import to_arrow, to_pandas

_MOST_FILES = 64  # a process may be allowed as few as 256


class Piece(NamedTuple):
    """Some rows of a table, and where they lie in its file."""

    number: int
    rows: int
    start_byte: int
    size_bytes: int


class Shelf:
    """Like a list of tables, of which only those in use are in memory. Threads may share it, each on its own table.

    The tables are spread over several files, since only one thread at a time can write to a file.
    """

    def __init__(self, files: Sequence[IO[bytes]], length: int) -> None:
        self._files = files
        self._locks = [threading.Lock() for _ in files]
        self._pieces: list[list[Piece]] = [[] for _ in range(length)]

    def __len__(self) -> int:
        return len(self._pieces)

    def __getitem__(self, number: int) -> pd.DataFrame:
        return to_pandas(pa.concat_tables([self._read(piece) for piece in self._pieces[number]]))

    def __setitem__(self, number: int, rows: pd.DataFrame) -> None:
        has_own_file = len(self._files) == len(self)
        self._pieces[number] = [self._write(number, to_arrow(rows), over_the_old=has_own_file)]

    def store(self, rows: pa.Table, number_by_row: Ints) -> list[Piece]:
        """Write a piece for each table, of the rows that have its number. They are no part of it until added."""
        first, order = group_by(number_by_row, len(self))
        rows = rows.take(order)
        return [
            self._write(number, to_arrow(rows[start:stop]))
            for number, (start, stop) in enumerate(pairwise(first.tolist()))
            if stop > start or not self._pieces[number]
        ]

    def add(self, pieces: Sequence[Piece]) -> None:
        """Each to the end of its table."""
        for piece in pieces:
            if piece.rows or not self._pieces[piece.number]:  # a table with no rows still needs its columns
                self._pieces[piece.number].append(piece)

    @contextmanager
    def _file_of(self, number: int) -> Iterator[IO[bytes]]:
        place = number % len(self._files)
        with self._locks[place]:
            yield self._files[place]

    def _write(self, number: int, table: pa.Table, *, over_the_old: bool = False) -> Piece:
        with self._file_of(number) as file:
            start_byte = file.seek(0, os.SEEK_SET if over_the_old else os.SEEK_END)
            with pa.ipc.new_stream(file, table.schema) as stream:
                stream.write_table(table)
            return Piece(number, len(table), start_byte, file.tell() - start_byte)

    def _read(self, piece: Piece) -> pa.Table:
        content = pa.allocate_buffer(piece.size_bytes)
        with self._file_of(piece.number) as file:
            file.seek(piece.start_byte)
            file.readinto(content)  # type: ignore[attr-defined]
        return pa.ipc.open_stream(content).read_all()


@contextmanager
def open_shelf(folder: Path, length: int) -> Iterator[Shelf]:
    """Its files have no names, so not even a run that is killed leaves positions behind in `folder`."""
    with ExitStack() as opened:
        files = [opened.enter_context(tempfile.TemporaryFile(dir=folder)) for _ in range(min(length, _MOST_FILES))]
        yield Shelf(files, length)
