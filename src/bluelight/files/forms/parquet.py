"""Parquet files."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from bluelight.errors import InputError
from bluelight.files.archives import check_size

_UNCHECKED_CELLS = 1 << 20  # a table this small may pack as well as it likes


def convert_parquet(path: Path) -> pd.DataFrame:
    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            _check_unpacked_size(path, file.metadata)
            return file.read().to_pandas(ignore_metadata=True)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: damaged Parquet ({error}). Export or copy it again.") from None


def _check_unpacked_size(path: Path, metadata: pyarrow.parquet.FileMetaData) -> None:
    if metadata.num_rows * metadata.num_columns <= _UNCHECKED_CELLS:
        return
    stated_bytes = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
    # A run of equal values is stated as a few bytes, but each row takes at least one in memory.
    check_size(path, max(metadata.num_rows, stated_bytes))
