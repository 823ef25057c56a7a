"""Read and write Bluelight's own Parquet files a row group at a time."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from bluelight.files.batches import Batch, Batches

# For these, the usual attempt at a dictionary would take most of the time and save nothing.
_ENCODINGS = {
    **dict.fromkeys(("line", "time", "order"), "DELTA_BINARY_PACKED"),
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
        values = file.read_row_group(group, [name], use_threads=False)[name]
    if not pa.types.is_dictionary(values.type):
        return values.to_pandas().array
    # `to_pandas` would make a Python string of every label.
    labels = values.chunk(0) if values.num_chunks == 1 else values.combine_chunks()
    categories = pd.Index(labels.dictionary.cast(pa.large_string()).to_pandas(), dtype="str")
    return pd.Categorical.from_codes(labels.indices.fill_null(-1).to_numpy(), categories, validate=False)


def as_row_group(rows: pd.DataFrame, *, wide_codes: bool = False) -> pa.Table:
    """Equal rows make an equal table. `wide_codes` is for a file whose row groups each have labels of their own."""
    group = pa.Table.from_pandas(rows, preserve_index=False, nthreads=1).combine_chunks()
    fields = []
    for field in group.schema:
        if pa.types.is_dictionary(field.type):  # with no labels at all, Arrow could not tell that they are text
            field = field.with_type(pa.dictionary(pa.int32() if wide_codes else field.type.index_type, pa.string()))
        fields.append(field)
    return group.cast(pa.schema(fields, group.schema.metadata))


def open_writer(target: Path | IO[bytes], schema: pa.Schema) -> pyarrow.parquet.ParquetWriter:
    encodings = {name: encoding for name, encoding in _ENCODINGS.items() if name in schema.names}
    others = [name for name in schema.names if name not in encodings]
    # Statistics cost much time, and a reader would skip rows by no others.
    return pyarrow.parquet.ParquetWriter(
        target, schema, use_dictionary=others, column_encoding=encodings, write_statistics=["time"]
    )


def write_row_groups(groups: Iterable[pa.Table], target: Path | IO[bytes]) -> None:
    groups = iter(groups)
    first = next(groups)
    with open_writer(target, first.schema) as writer:
        writer.write_table(first)
        for group in groups:
            writer.write_table(group)
