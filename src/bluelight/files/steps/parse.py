"""Step 6: parse the cells as times, numbers and labels, and give each row that cannot be used its reason."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.arrays import Ints
from bluelight.files import zones
from bluelight.files.batches import on_every_row
from bluelight.files.columns import Column, ReadSettings
from bluelight.files.steps.results import Cells
from bluelight.files.times import require_zone
from bluelight.files.values import measures
from bluelight.files.values.conventions import Judge
from bluelight.files.values.labels import parse_labels
from bluelight.files.values.numbers import parse_amounts, parse_numbers
from bluelight.files.values.split_stamps import with_dates
from bluelight.files.values.timestamps import parse_times, warn_of_doubtful_zone

_EMPTY = ("", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "-", "--", "?", "\\n", "unknown", "undefined")
_WANTED = {
    "time": "a date and time that exists",
    "flag": "yes or no",
    "pair_lat": "a position",
    "pair_lon": "a position",
}
_REPETITIVE_KINDS = ("text", "flag", "speed", "bearing")
_CELL_CHARACTERS_SHOWN = 60


class _Parsed(NamedTuple):
    values: dict[str, pd.Series]  # by name: the column, and any that go with it
    is_unknown: pd.Series | bool = False  # where a number stands for no value


def parse(cells: Cells, judge_of: Callable[[str], Judge], *, timezone: str, settings: ReadSettings) -> pd.DataFrame:
    """One batch. `judge_of` gives, by a column's name, the judge of what only the whole column can tell."""
    lines = cells.rows.index
    columns: dict[str, pd.Series] = {"line": lines.to_series()}
    problems = [cells.problems[cells.problems.index.isin(lines)] if len(cells.problems) else cells.problems]
    for column in cells.named.columns:
        if column.name not in cells.rows:
            continue
        judge = judge_of(column.name)
        written, codes = _distinct(_as_written(cells.rows, column, judge), column)
        parsed = _parse_column(written, column, cells, judge, timezone=timezone, settings=settings)
        is_unread = parsed.values[column.name].isna() & np.logical_not(parsed.is_unknown)
        columns |= {name: _spread(values, codes, lines) for name, values in parsed.values.items()}
        if is_unread.any():
            problems.append(_spread_problems(_explain(written[is_unread], column), codes, lines))
    columns["problem"] = on_every_row(_first_of_each_line(problems), lines)
    return pd.DataFrame({name: values.array for name, values in columns.items()}, copy=False)


def warn_of_doubtful_zones(cells: Cells, *, timezone: str) -> None:
    named = cells.named
    for column in named.columns:
        if column.kind == "time" and column.name in named.positions:
            place = f"{named.source}, column {named.headings[column.name]}"
            warn_of_doubtful_zone(_zone_above(column, cells), require_zone(timezone), place)


def _as_written(rows: pd.DataFrame, column: Column, judge: Judge) -> pd.Series:
    if column.date_aliases and column.date_part.name in rows:
        return with_dates(rows[column.name], rows[column.date_part.name], judge)
    return rows[column.name]


def _distinct(written: pd.Series, column: Column) -> tuple[pd.Series, Ints | None]:
    """The distinct cells and each row's position among them, so that each is parsed once. Or else all, and None."""
    if column.kind in _REPETITIVE_KINDS and isinstance(written.dtype, pd.StringDtype | pd.CategoricalDtype):
        codes, distinct = pd.factorize(written, use_na_sentinel=False)
        return pd.Series(distinct), codes
    return written, None


def _spread(values: pd.Series, codes: Ints | None, lines: pd.Index) -> pd.Series:
    return values if codes is None else pd.Series(values.array.take(codes), index=lines, copy=False)


def _spread_problems(problems: pd.Series, codes: Ints | None, lines: pd.Index) -> pd.Series:
    if codes is None or problems.empty:
        return problems
    is_bad = np.isin(codes, problems.index)
    return problems.loc[codes[is_bad]].set_axis(lines[is_bad])


def _parse_column(
    written: pd.Series, column: Column, cells: Cells, judge: Judge, *, timezone: str, settings: ReadSettings
) -> _Parsed:
    named = cells.named
    heading = named.headings[column.name]
    place = f"{named.source}, column {heading}"
    unit_below = cells.units.get(column.name, "")

    def amounts(text: pd.Series) -> pd.Series:
        return parse_amounts(text, judge, place=place, decimal=settings.decimal, delimiter=named.sheet.delimiter)

    match column.kind:
        case "text":
            values = _without(parse_labels(written, judge), column.blanks)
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
            values, is_unknown = measures.parse_bearings(written, judge)
            return _Parsed({column.name: values}, is_unknown)
        case "speed":
            unit = unit_below if unit_below in measures.MPS_PER else column.unit or settings.speed_unit
            values, is_unknown = measures.parse_speeds_mph(written, judge, unit=unit, place=named.source)
            return _Parsed({column.name: values}, is_unknown)
        case "time":
            earliest, latest = parse_times(
                written,
                judge,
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
