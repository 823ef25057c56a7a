"""Step 5: cut the named columns' cells out of the body. Other columns are skipped, which saves time and memory."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from bluelight.errors import InputError
from bluelight.files import zones
from bluelight.files.steps.quoting import OPEN_QUOTE, flag_open_quotes, split_line
from bluelight.files.steps.results import Cells, Delimited, Named
from bluelight.files.values.measures import MPS_PER, SECONDS_PER
from bluelight.words import counted

_BLOCK_BYTES = 16 << 20
_PADDING = " \t\r\n\x00\xa0\u200b\u3000"
_BLANK_LINE_CHARACTERS = ' \t"\x1a\x00'  # \x1a ends a DOS file
_TOTALS = ["total", "totals", "grand total", "sum"]
_DEGREES = r"(decimal)?(°|deg\.?|degrees?)(_?(n|e|north|east|true))?|dd|wgs-?84"
_PATTERN_OF_A_TIME = r"[ymdhst:/.-]{5,}z?(utc)?|iso-?8601|unix|epoch|local"
_UNIT = "|".join(
    [*MPS_PER, *SECONDS_PER, _DEGREES, _PATTERN_OF_A_TIME, zones.NAME.lower(), "m|km|metres|meters|#|count"]
)
_LINE_CHARACTERS_SHOWN = 200
_MIN_ROWS_TO_JUDGE_END = 20
_ROWS_COMPARED_WITH_END = 1000


class _ByWidth(NamedTuple):
    regular: pd.DataFrame  # the named cells of rows as wide as the header, by line
    ragged: dict[int, str]  # the text of the other rows, by line


class _Mended(NamedTuple):
    cells: dict[int, dict[str, str]]  # by line; a row with a problem has none
    problems: dict[int, str]


def cut(named: Named) -> Cells:
    body = named.sheet.body
    if isinstance(body, pd.DataFrame):
        return _cut_frame(named, body)
    return _cut_text(named, body)


def _cut_frame(named: Named, frame: pd.DataFrame) -> Cells:
    rows = frame.iloc[:, list(named.positions.values())].set_axis(list(named.positions), axis="columns")
    lines = pd.RangeIndex(1, len(rows) + 1)
    return Cells(named, rows.set_axis(lines), problems=pd.Series(dtype="str"))


def _cut_text(named: Named, body: Delimited) -> Cells:
    text = flag_open_quotes(body, width=len(named.sheet.headings))
    rows, ragged = _sort_by_width(named, body, text)
    mended, problems = _mend(named, ragged, body.delimiter)
    if _ends_inside_a_number(named, rows, text):
        problems[int(rows.index[-1])] = "the last line is cut off"
    rows = _without_filler(rows, named.headings)
    if mended:
        mended_rows = pd.DataFrame(list(mended.values()), index=list(mended), columns=rows.columns, dtype="str")
        rows = pd.concat([rows, mended_rows]).sort_index()
    units = _units_row(named, rows)
    return Cells(named, rows.iloc[1:] if units else rows, pd.Series(problems, dtype="str"), units)


def _units_row(named: Named, rows: pd.DataFrame) -> dict[str, str]:
    """The first row's cells, in lower case, if each that should hold a number or a time names a unit or is blank."""
    if rows.empty:
        return {}
    first = rows.iloc[0].fillna("")
    typed = [column.name for column in named.columns if column.kind != "text" and column.name in rows]
    units = {name: re.sub(r"[\s()\[\]]", "", first[name].lower()) for name in typed}
    if first.isin(["", "-"]).all():  # a dash stands for no unit
        return units
    units = {name: unit for name, unit in units.items() if unit not in ("", "-")}
    return units if all(re.fullmatch(_UNIT, unit) for unit in units.values()) else {}


def _sort_by_width(named: Named, body: Delimited, text: bytes) -> _ByWidth:
    ragged: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        ragged[body.header_line + row.number] = row.text
        return "skip"

    parsing = pyarrow.csv.ParseOptions(
        delimiter=body.delimiter,
        newlines_in_values=b'"' in text,
        ignore_empty_lines=False,
        invalid_row_handler=set_aside,
    )
    try:
        rows = _read_csv(named, memoryview(text)[body.body_start :], parsing)
    except pa.ArrowInvalid as error:
        raise InputError(f"{body.path}: cannot be read as a table ({error}). Export it again as CSV.") from None
    first_line = body.header_line + 1
    lines = first_line + np.arange(len(rows) + len(ragged))
    rows.index = np.delete(lines, np.array(list(ragged), dtype=int) - first_line)
    return _ByWidth(rows, ragged)


def _read_csv(named: Named, text: memoryview, parsing: pyarrow.csv.ParseOptions) -> pd.DataFrame:
    if not len(text):
        return pd.DataFrame(columns=list(named.positions), dtype="str")
    # Headings may repeat or be blank, so Arrow knows the columns by their positions.
    labels = [str(position) for position in range(len(named.sheet.headings))]
    types = {labels[position]: pa.large_string() for position in named.positions.values()}
    # Arrow numbers the rows only when it reads on one thread.
    reading = pyarrow.csv.ReadOptions(column_names=labels, use_threads=False, block_size=_BLOCK_BYTES)
    converting = pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types))
    table = pyarrow.csv.read_csv(pa.BufferReader(pa.py_buffer(text)), reading, parsing, converting)
    return pd.DataFrame(
        {name: table[labels[position]].to_pandas().str.strip(_PADDING) for name, position in named.positions.items()}
    )


def _mend(named: Named, ragged: dict[int, str], delimiter: str) -> _Mended:
    """A ragged row is whole if it lacks only cells that have no heading, or if its extra cells are empty."""
    headings = named.sheet.headings
    width = len(headings)
    headed_width = max(position for position, heading in enumerate(headings) if heading) + 1
    mended = _Mended(cells={}, problems={})
    for line, text in ragged.items():
        if _is_blank_or_comment(text, delimiter):
            continue
        cells = split_line(text, delimiter)
        if len(cells) >= headed_width and not any(cells[width:]):
            mended.cells[line] = {name: cells[position] for name, position in named.positions.items()}
            continue
        mended.cells[line] = {}
        if text.endswith(OPEN_QUOTE):
            mended.problems[line] = "has a quote that never closes"
        else:
            mended.problems[line] = f"has {counted(len(cells), 'cell')}, not {width}: {text[:_LINE_CHARACTERS_SHOWN]!r}"
    return mended


def _is_blank_or_comment(line: str, delimiter: str) -> bool:
    return not line.strip(_BLANK_LINE_CHARACTERS + delimiter) or line.lstrip().startswith("#")


def _ends_inside_a_number(named: Named, rows: pd.DataFrame, text: bytes) -> bool:
    """A file cut inside its last number still has every cell. Two or more missing decimals give it away."""
    last_position = len(named.sheet.headings) - 1
    last_names = [name for name, position in named.positions.items() if position == last_position]
    if not last_names or len(rows) < _MIN_ROWS_TO_JUDGE_END or text.endswith((b"\n", b"\r")):
        return False
    numbers = rows[last_names[0]].iloc[-_ROWS_COMPARED_WITH_END:]
    decimals = numbers.str.extract(r"^-?\d*[.,]?(\d*)$", expand=False).str.len()
    return bool(decimals.iloc[-1] < decimals.iloc[:-1].min() - 1)


def _without_filler(rows: pd.DataFrame, headings: dict[str, str]) -> pd.DataFrame:
    """Drop blank rows, the repeated headers of files that were joined end to end, and a closing row of totals."""
    blank = np.ones(len(rows), dtype=bool)
    repeated_header = np.ones(len(rows), dtype=bool)
    for name, heading in headings.items():
        blank &= (rows[name] == "").to_numpy()
        repeated_header &= rows[name].isin([heading, f"\ufeff{heading}"]).to_numpy()
    filler = blank | repeated_header
    if not filler.all():
        last = np.flatnonzero(~filler)[-1]
        filler[last] = rows.iloc[last].str.lower().str.rstrip(":").isin(_TOTALS).any()
    return rows[~filler] if filler.any() else rows
