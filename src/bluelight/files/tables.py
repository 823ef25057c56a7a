"""The one reader of users' tables."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from bluelight.errors import InputError
from bluelight.files.columns import Column, ReadSettings, choose_columns
from bluelight.files.delimited import Cells, read_delimited
from bluelight.files.text import require_file
from bluelight.files.times import parse_times, require_zone

_NUMBER = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"
_EMPTY = ["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None", "-", "\\N"]


def read_table(
    source: Path | pd.DataFrame,
    columns: Sequence[Column],
    *,
    timezone: str = "UTC",
    settings: ReadSettings | None = None,
) -> pd.DataFrame:
    """The wanted columns of a file or data frame, typed, under our names, with every row kept.

    Three kinds of column are added: `line`; `problem`, the reason that a row cannot be used, if any; and for each
    time, `<name>_repeats`, true in the hour that the clocks repeat, where the earlier instant is given.
    """
    settings = settings or ReadSettings()
    name = "the table" if isinstance(source, pd.DataFrame) else str(source)
    cells = _read_cells(source, name, columns, settings)
    raw, problems = cells.rows, [cells.problems]
    typed = pd.DataFrame({"line": raw.index}, index=raw.index)
    for column in columns:
        if column.name not in raw:
            continue
        values = raw.pop(column.name)
        if column.kind == "time":
            place = f"{name}, column {column.name}"
            typed[column.name], latest = parse_times(
                values, place=place, timezone=require_zone(timezone), date_order=settings.date_order
            )
            typed[f"{column.name}_repeats"] = latest > typed[column.name]
        else:
            typed[column.name] = _numbers(values) if column.kind == "number" else _labels(values)
        problems.append(_explain(values[typed[column.name].isna()], column))
    found = pd.concat(problems)
    typed["problem"] = found[~found.index.duplicated()].astype("category").reindex(typed.index)
    return typed.reset_index(drop=True)


def _read_cells(source: Path | pd.DataFrame, name: str, columns: Sequence[Column], settings: ReadSettings) -> Cells:
    if isinstance(source, Path):
        require_file(source)
        with source.open("rb") as stream:
            if stream.read(4) != b"PAR1":
                return read_delimited(source, columns, settings)
    table = _read_parquet(source) if isinstance(source, Path) else source
    positions = choose_columns(name, list(map(str, table.columns)), columns, settings.columns)
    rows = table.iloc[:, list(positions.values())].set_axis(list(positions), axis=1)
    return Cells(rows.set_axis(pd.RangeIndex(1, len(rows) + 1)), pd.Series(dtype="str"))


def _read_parquet(path: Path) -> pd.DataFrame:
    try:
        return pyarrow.parquet.read_table(path).to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: damaged Parquet ({error}). Export or copy it again.") from None


def _numbers(values: pd.Series) -> pd.Series:
    if not pd.api.types.is_numeric_dtype(values):
        text = values.astype("str").str.strip(' "\xa0').str.replace(",", ".").str.replace("\u2212", "-")
        readable = pa.array(text.where(text.str.fullmatch(_NUMBER)))
        values = pd.Series(readable.cast(pa.float64()).to_numpy(zero_copy_only=False), index=values.index)
    numbers = values.astype(float)
    return numbers.where(np.isfinite(numbers))


def _labels(values: pd.Series) -> pd.Series:
    if pd.api.types.is_float_dtype(values) and (values.dropna() % 1 == 0).all():
        values = values.astype("Int64")  # whole-number ids turn into floats when some are missing
    text = values.astype("str")
    return text.where(text != "").astype("category")


def _explain(unread: pd.Series, column: Column) -> pd.Series:
    """The problem with each cell that gave no value. An optional cell may be empty."""
    text = unread.astype("str").fillna("")
    empty = text.isin(_EMPTY)
    wanted = "a date and time that exists" if column.kind == "time" else "a number"
    reasons = (f"{column.name} '" + text.str[:60] + f"' is not {wanted}").where(~empty, f"{column.name} is empty")
    return reasons if column.required else reasons[~empty]
