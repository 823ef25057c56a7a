"""Step 6: parse the cells as times, numbers and labels, and give each row that cannot be used its reason."""

import pandas as pd

from bluelight.files.columns import Column, ReadSettings
from bluelight.files.steps.results import Cells, Named
from bluelight.files.values.labels import parse_labels
from bluelight.files.values.numbers import parse_amounts, parse_numbers
from bluelight.files.values.timestamps import parse_times, with_dates

_EMPTY = ["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None", "-", "\\N"]
_CELL_CHARACTERS_SHOWN = 60


def parse(cells: Cells, *, timezone: str, settings: ReadSettings) -> pd.DataFrame:
    """Each column leaves `cells` as it is parsed, so that a large file is not held twice."""
    lines = cells.rows.index
    rows = pd.DataFrame({"line": lines}, index=lines)
    problems = [cells.problems]
    for column in cells.named.columns:
        if column.name not in cells.rows:
            continue
        written = _take_column(cells.rows, column)
        parsed = _parse_column(written, column, cells.named, timezone=timezone, settings=settings)
        for name, values in parsed.items():
            rows[name] = values
        unread = written[rows[column.name].isna()]
        problems.append(_explain(unread, column))
    rows["problem"] = _first_of_each_line(problems).reindex(rows.index)
    return rows.reset_index(drop=True)


def _take_column(rows: pd.DataFrame, column: Column) -> pd.Series:
    written = rows.pop(column.name)
    if column.date_aliases and column.date_part.name in rows:
        return with_dates(written, rows.pop(column.date_part.name))
    return written


def _parse_column(
    written: pd.Series, column: Column, named: Named, *, timezone: str, settings: ReadSettings
) -> dict[str, pd.Series]:
    place = f"{named.source}, column {named.headings[column.name]}"
    match column.kind:
        case "text":
            return {column.name: parse_labels(written)}
        case "number":
            return {column.name: parse_numbers(written)}
        case "amount":
            amounts = parse_amounts(written, place=place, decimal=settings.decimal, delimiter=named.sheet.delimiter)
            return {column.name: amounts}
        case "time":
            earliest, latest = parse_times(written, place=place, timezone=timezone, date_order=settings.date_order)
            return {column.name: earliest, f"{column.name}_repeats": latest > earliest}


def _explain(unread: pd.Series, column: Column) -> pd.Series:
    """The problem with each cell that gave no value. An optional cell may be empty."""
    text = unread.astype("str").fillna("")
    empty = text.isin(_EMPTY)
    wanted = "a date and time that exists" if column.kind == "time" else "a number"
    reasons = f"{column.name} '" + text.str[:_CELL_CHARACTERS_SHOWN] + f"' is not {wanted}"
    if column.required:
        return reasons.mask(empty, f"{column.name} is empty")
    return reasons[~empty]


def _first_of_each_line(problems: list[pd.Series]) -> pd.Series:
    every = pd.concat(problems)
    return every[~every.index.duplicated()].astype("category")
