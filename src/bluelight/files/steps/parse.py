"""Step 6: parse the cells as times, numbers and labels, and give each row that cannot be used its reason."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.files import zones
from bluelight.files.columns import Column, ReadSettings
from bluelight.files.steps.results import Cells
from bluelight.files.values import measures
from bluelight.files.values.labels import parse_labels
from bluelight.files.values.numbers import parse_amounts, parse_numbers
from bluelight.files.values.timestamps import parse_times, with_dates

_EMPTY = ("", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "-", "--", "?", "\\n", "unknown", "undefined")
_WANTED = {
    "time": "a date and time that exists",
    "flag": "yes or no",
    "pair_lat": "a position",
    "pair_lon": "a position",
}
_CELL_CHARACTERS_SHOWN = 60


class _Parsed(NamedTuple):
    values: dict[str, pd.Series]  # by name: the column, and any that go with it
    is_unknown: pd.Series | bool = False  # where a number stands for no value


def parse(cells: Cells, *, timezone: str, settings: ReadSettings) -> pd.DataFrame:
    """Each column leaves `cells` as it is parsed, so that a large file is not held twice."""
    lines = cells.rows.index
    rows = pd.DataFrame({"line": lines}, index=lines)
    problems = [cells.problems]
    for column in cells.named.columns:
        if column.name not in cells.rows:
            continue
        written = _take_column(cells.rows, column)
        parsed = _parse_column(written, column, cells, timezone=timezone, settings=settings)
        for name, values in parsed.values.items():
            rows[name] = values
        is_unread = rows[column.name].isna() & np.logical_not(parsed.is_unknown)
        problems.append(_explain(written[is_unread], column))
    rows["problem"] = _first_of_each_line(problems).reindex(rows.index)
    return rows.reset_index(drop=True)


def _take_column(rows: pd.DataFrame, column: Column) -> pd.Series:
    written = rows.pop(column.name)
    if column.date_aliases and column.date_part.name in rows:
        return with_dates(written, rows.pop(column.date_part.name))
    return written


def _parse_column(
    written: pd.Series, column: Column, cells: Cells, *, timezone: str, settings: ReadSettings
) -> _Parsed:
    named = cells.named
    heading = named.headings[column.name]
    place = f"{named.source}, column {heading}"
    unit_below = cells.units.get(column.name, "")

    def amounts(text: pd.Series) -> pd.Series:
        return parse_amounts(text, place=place, decimal=settings.decimal, delimiter=named.sheet.delimiter)

    match column.kind:
        case "text":
            values = _without(parse_labels(written), column.blanks)
        case "number":
            values = parse_numbers(written)
        case "amount":
            values = amounts(written)
        case "flag":
            values = measures.parse_flags(written)
        case "duration":
            text = written.astype("str").fillna("").str.lower()
            digits, own_s = measures.split_units(text, measures.SECONDS_PER)
            bare_s = measures.SECONDS_PER.get(unit_below, measures.SECONDS_PER[column.unit or "s"])
            values = (amounts(digits) * own_s.fillna(bare_s)).fillna(measures.clock_seconds(text))
        case "pair_lat" | "pair_lon":
            lat, lon = measures.parse_pairs(written, heading=heading)
            values = lat if column.kind == "pair_lat" else lon
        case "bearing":
            values, is_unknown = measures.parse_bearings(written)
            return _Parsed({column.name: values}, is_unknown)
        case "speed":
            unit = unit_below if unit_below in measures.MPS_PER else column.unit or settings.speed_unit
            values, is_unknown = measures.parse_speeds_mph(written, unit=unit, place=named.source)
            return _Parsed({column.name: values}, is_unknown)
        case "time":
            earliest, latest = parse_times(
                written,
                place=place,
                timezone=timezone,
                date_order=settings.date_order,
                heading_zone=_zone_above(column, cells),
            )
            return _Parsed({column.name: earliest, f"{column.name}_repeats": latest > earliest})
    return _Parsed({column.name: values})


def _zone_above(column: Column, cells: Cells) -> str:
    """The zone that is named by a time's heading, by the row of units, or by its date's heading."""
    headings = cells.named.headings
    above = [headings[column.name], f"time {cells.units.get(column.name, '')}"]
    if column.date_aliases:
        above.append(headings.get(column.date_part.name, ""))
    return next((zone for _, zone in map(zones.split_heading, above) if zone), "")


def _without(labels: pd.Series, blanks: tuple[str, ...]) -> pd.Series:
    if not blanks:
        return labels
    return labels.cat.remove_categories([label for label in labels.cat.categories if label.lower() in blanks])


def _explain(unread: pd.Series, column: Column) -> pd.Series:
    """The problem with each cell that gave no value. An optional cell may be empty."""
    text = unread.astype("str").fillna("")
    empty = text.str.lower().isin([*_EMPTY, *column.blanks])
    reasons = (
        f"{column.name} '" + text.str[:_CELL_CHARACTERS_SHOWN] + f"' is not {_WANTED.get(column.kind, 'a number')}"
    )
    if column.required and not column.may_be_blank:
        return reasons.mask(empty, f"{column.name} is empty")
    return reasons[~empty]


def _first_of_each_line(problems: list[pd.Series]) -> pd.Series:
    every = pd.concat(problems)
    return every[~every.index.duplicated()].astype("category")
