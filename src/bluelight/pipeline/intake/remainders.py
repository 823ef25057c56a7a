"""A raw file's bytes cannot lose some months and keep others. So a purge stores the others' rows as they were read."""

from pathlib import Path

import pandas as pd

from bluelight.pipeline.intake.kinds import Reading

_MONTH = "filed_month"


def remainder_of(parts: dict[str, Path]) -> bytes:
    """As Parquet. `parts` is by month."""
    rows = pd.concat([pd.read_parquet(part).assign(**{_MONTH: month}) for month, part in parts.items()])
    for name in rows.select_dtypes("category"):
        rows[name] = rows[name].cat.remove_unused_categories()  # Parquet would keep the labels of purged rows
    return rows.to_parquet(index=False)


def read_remainder(path: Path, kind: str) -> Reading:
    rows = pd.read_parquet(path)
    month = rows.pop(_MONTH).astype("category")
    return Reading(kind, rows, month, table=None)
