"""Read and write a month's Parquet files a chunk at a time, so that memory does not grow with their rows."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from bluelight.files.atomic import atomic_path

CHUNK_ROWS = 500_000
_FEW_LABELS = 1000
# Looking for repeats among these would take most of the time of writing, and find few.
_SELDOM_REPEATED = ("time", "lat", "lon", "link", "to_m", "offset_m", "entry_s", "seconds")
_LABELS = pa.dictionary(pa.int32(), pa.string())


def count_rows(path: Path) -> int:
    return pyarrow.parquet.read_metadata(path).num_rows


def column_names(path: Path) -> list[str]:
    return pyarrow.parquet.read_schema(path).names


def read_chunks(path: Path, columns: Sequence[str] | None = None) -> Iterator[tuple[int, pa.Table]]:
    """Each chunk, after the number of its first row. A file with no rows gives one empty chunk."""
    with pyarrow.parquet.ParquetFile(path, pre_buffer=False) as file:
        if not file.metadata.num_rows:
            yield 0, to_arrow(file.read(columns))
        first_row = 0
        for batch in file.iter_batches(CHUNK_ROWS, columns=columns):
            yield first_row, to_arrow(pa.table(batch))
            first_row += len(batch)


def read_column(path: Path, name: str, dtype: type) -> np.ndarray:
    """Straight into its array, since reading the table whole would hold it several times over."""
    values: np.ndarray = np.empty(count_rows(path), dtype)
    for first_row, chunk in read_chunks(path, [name]):
        values[first_row : first_row + len(chunk)] = chunk[name].to_numpy()
    return values


def to_arrow(rows: pd.DataFrame | pa.Table) -> pa.Table:
    """In the form that every chunk has: its labels are of one type, and a long list of them has only those in use."""
    table = pa.Table.from_pandas(rows, preserve_index=False, nthreads=1) if isinstance(rows, pd.DataFrame) else rows
    columns = [_as_labels(column) if pa.types.is_dictionary(column.type) else column for column in table.columns]
    return pa.table(columns, names=table.column_names)


def _as_labels(column: pa.ChunkedArray) -> pa.DictionaryArray:
    labels = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if len(labels.dictionary) > _FEW_LABELS:
        used = pc.dictionary_encode(labels.indices)
        labels = pa.DictionaryArray.from_arrays(used.indices, labels.dictionary.take(used.dictionary), safe=False)
    return labels.cast(_LABELS)


def to_pandas(table: pa.Table) -> pd.DataFrame:
    return table.to_pandas(split_blocks=True, use_threads=False)


def join_rows(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """End to end. Unlike `pd.concat`, it keeps labels as categories, though each table has its own."""
    return to_pandas(pa.concat_tables([to_arrow(table) for table in tables]))


@contextmanager
def chunk_writer(path: Path) -> Iterator[Callable[[pd.DataFrame | pa.Table], None]]:
    """A function that adds rows to a Parquet file, which appears if the block succeeds. Call it at least once."""
    with atomic_path(path) as partial, ThreadPoolExecutor(1) as pool:
        writer = _Writer(partial, pool)
        try:
            yield writer.add
        finally:
            writer.close()


class _Writer:
    """It writes each chunk while the caller makes the next."""

    def __init__(self, path: Path, pool: ThreadPoolExecutor) -> None:
        self._path = path
        self._pool = pool
        self._file: pyarrow.parquet.ParquetWriter | None = None
        self._writing: Future[None] | None = None

    def add(self, rows: pd.DataFrame | pa.Table) -> None:
        table = pa.Table.from_pandas(rows, preserve_index=False, nthreads=1) if isinstance(rows, pd.DataFrame) else rows
        if self._file is None:
            self._file = self._open(to_arrow(table).schema.with_metadata(table.schema.metadata or {}))
        self._wait()
        self._writing = self._pool.submit(self._file.write_table, to_arrow(table).cast(self._file.schema))

    def close(self) -> None:
        try:
            self._wait()
        finally:
            if self._file is not None:
                self._file.close()

    def _open(self, schema: pa.Schema) -> pyarrow.parquet.ParquetWriter:
        repeating = [name for name in schema.names if name not in _SELDOM_REPEATED]
        return pyarrow.parquet.ParquetWriter(self._path, schema, use_dictionary=repeating, write_statistics=["time"])

    def _wait(self) -> None:
        if self._writing is not None:
            self._writing.result()
