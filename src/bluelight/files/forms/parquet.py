"""Parquet files."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from bluelight.errors import InputError
from bluelight.files import limits
from bluelight.files.archives import check_size
from bluelight.files.forms.frames import Frames

_UNCHECKED_CELLS = 1 << 20  # a table this small may pack as well as it likes


def convert_parquet(path: Path) -> Frames:
    with _opened(path) as file:
        _check_unpacked_size(path, file.metadata)
        return Frames(file.schema_arrow.names, file.metadata.num_rows, partial(_read_frames, path))


def _read_frames(path: Path) -> Iterator[pd.DataFrame]:
    with _opened(path) as file:
        if file.metadata.num_rows <= limits.BATCH_ROWS:
            yield file.read().to_pandas(ignore_metadata=True)
            return
        types = _types_that_blanks_force(file)
        for batch in file.iter_batches(limits.BATCH_ROWS):
            yield batch.to_pandas(ignore_metadata=True).astype(types)


def _types_that_blanks_force(file: pyarrow.parquet.ParquetFile) -> dict[str, type]:
    """pandas gives whole numbers and flags another type if any is blank, and every batch must have the same."""
    types: dict[str, type] = {field.name: float for field in file.schema_arrow if pa.types.is_integer(field.type)}
    types |= {field.name: object for field in file.schema_arrow if pa.types.is_boolean(field.type)}
    with_blanks = set()
    for batch in file.iter_batches(limits.BATCH_ROWS, columns=list(types)):
        columns = zip(batch.column_names, batch.columns, strict=True)
        with_blanks |= {name for name, values in columns if values.null_count}
    return {name: types[name] for name in with_blanks}


@contextmanager
def _opened(path: Path) -> Iterator[pyarrow.parquet.ParquetFile]:
    try:
        with pyarrow.parquet.ParquetFile(path, pre_buffer=False) as file:
            yield file
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: damaged Parquet ({error}). Export or copy it again.") from None


def _check_unpacked_size(path: Path, metadata: pyarrow.parquet.FileMetaData) -> None:
    if metadata.num_rows * metadata.num_columns <= _UNCHECKED_CELLS:
        return
    stated_bytes = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
    # A run of equal values is stated as a few bytes, but each row takes at least one in memory.
    check_size(path, max(metadata.num_rows, stated_bytes))
