"""A raw file's bytes cannot lose some months and keep others. So a purge stores the others' rows as they were read."""

import io
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa

from bluelight.avls.months import MONTH
from bluelight.files.parquet_batches import as_row_group, read_row_groups, write_row_groups
from bluelight.pipeline.intake.readings import Reading


def remainder_of(parts: dict[str, Path]) -> bytes:
    """As Parquet. `parts` is by month."""
    content = io.BytesIO()
    write_row_groups(_row_groups(parts), content)
    return content.getvalue()


def _row_groups(parts: dict[str, Path]) -> Iterator[pa.Table]:
    for month, part in parts.items():
        for rows in read_row_groups([part]).each():
            for name in rows.select_dtypes("category"):
                rows[name] = rows[name].cat.remove_unused_categories()  # Parquet would keep the labels of purged rows
            rows[MONTH] = pd.Series(month, index=rows.index, dtype="str")
            yield as_row_group(rows, wide_codes=True)


def read_remainder(path: Path, kind: str) -> Reading:
    rows = read_row_groups([path]).assign(lambda batch: batch.astype("category"), [MONTH])
    return Reading(kind, rows, table=None)
