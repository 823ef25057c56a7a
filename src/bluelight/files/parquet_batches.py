"""Read and write Bluelight's own Parquet files a row group at a time."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from bluelight.files.batches import Batch, Batches

_LABELS = pa.dictionary(pa.int32(), pa.large_string())
# These seldom repeat, so the usual attempt at a dictionary would take most of the time and save nothing.
_ENCODINGS = {
    **dict.fromkeys(("line", "time"), "DELTA_BINARY_PACKED"),
    **dict.fromkeys(("lat", "lon"), "BYTE_STREAM_SPLIT"),
}


def read_row_groups(paths: Iterable[Path]) -> Batches:
    """Of files with the same columns. Nothing but their footers is read yet."""
    batches = []
    for path in paths:
        metadata = pyarrow.parquet.read_metadata(path)
        for group in range(metadata.num_row_groups):
            loaders = {name: partial(_read_column, path, metadata, group, name) for name in metadata.schema.names}
            batches.append(Batch(metadata.row_group(group).num_rows, dict(loaders)))
    return Batches(batches)


def _read_column(path: Path, metadata: pyarrow.parquet.FileMetaData, group: int, name: str) -> Any:
    with pyarrow.parquet.ParquetFile(path, metadata=metadata, pre_buffer=False) as file:
        return file.read_row_group(group, [name], use_threads=False).to_pandas(use_threads=False)[name].array


def as_row_group(rows: pd.DataFrame) -> pa.Table:
    """Equal rows make an equal table, however they were put together."""
    return pa.Table.from_pandas(rows, preserve_index=False, nthreads=1).combine_chunks()


def with_any_labels(group: pa.Table) -> pa.Table:
    """A type of label that fits every row group, however many labels each has."""
    fields = [field.with_type(_LABELS) if pa.types.is_dictionary(field.type) else field for field in group.schema]
    return group.cast(pa.schema(fields, group.schema.metadata))


def open_writer(target: Path | IO[bytes], schema: pa.Schema) -> pyarrow.parquet.ParquetWriter:
    encodings = {name: encoding for name, encoding in _ENCODINGS.items() if name in schema.names}
    others = [name for name in schema.names if name not in encodings]
    # Statistics of labels cost much time, and no reader skips rows by them.
    ranged = [field.name for field in schema if not pa.types.is_dictionary(field.type)]
    return pyarrow.parquet.ParquetWriter(
        target, schema, use_dictionary=others, column_encoding=encodings, write_statistics=ranged
    )


def write_row_groups(groups: Iterable[pa.Table], target: Path | IO[bytes]) -> None:
    groups = iter(groups)
    first = next(groups)
    with open_writer(target, first.schema) as writer:
        writer.write_table(first)
        for group in groups:
            writer.write_table(group)
