"""Cut one block of delimited text into cells, mend its ragged rows, and drop those that hold nothing."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from bluelight.arrays import Bools
from bluelight.errors import InputError
from bluelight.files.steps.quoting import OPEN_QUOTE, split_line
from bluelight.files.steps.results import Delimited, Named
from bluelight.words import counted

_PADDING = " \t\r\n\x00\xa0\u200b\u3000"
_SIGNS_OF_PADDING = b' \t\x00"'  # in ASCII, where only a quoted cell can hold a line break
_BLANK_LINE_CHARACTERS = ' \t"\x1a\x00'  # \x1a ends a DOS file
_LINE_CHARACTERS_SHOWN = 200


class Piece(NamedTuple):
    """All but the last two are indexed by line."""

    regular: pd.DataFrame  # the named cells of rows as wide as the header, without filler
    mended: pd.DataFrame  # those of the other rows, which are blank if the row has a problem
    problems: pd.Series
    last_cells: pd.Series  # of the sheet's last column if it is named, in every row as wide as the header
    line_count: int
    ends_a_line: bool

    def moved(self, lines: int) -> "Piece":
        return self._replace(
            regular=self.regular.set_axis(self.regular.index + lines),
            mended=self.mended.set_axis(self.mended.index + lines),
            problems=self.problems.set_axis(self.problems.index + lines),
            last_cells=self.last_cells.set_axis(self.last_cells.index + lines),
        )


class _ByWidth(NamedTuple):
    regular: pd.DataFrame  # the named cells of rows as wide as the header, by line
    ragged: dict[int, str]  # the text of the other rows, by line


class _Mended(NamedTuple):
    cells: dict[int, dict[str, str]]  # by line; a row with a problem has none
    problems: dict[int, str]


def cut_block(block: bytes, *, named: Named, body: Delimited) -> Piece:
    """Its lines are counted from 0."""
    rows, ragged = _sort_by_width(named, body, block)
    mended, problems = _mend(named, ragged, body.delimiter)
    last_position = len(named.sheet.headings) - 1
    last_names = [name for name, position in named.positions.items() if position == last_position]
    is_filler = _is_filler(rows, named.headings)
    return Piece(
        regular=rows[~is_filler] if is_filler.any() else rows,
        mended=pd.DataFrame(list(mended.values()), index=list(mended), columns=rows.columns, dtype="str"),
        problems=pd.Series(problems, dtype="str"),
        last_cells=rows[last_names[0]] if last_names else pd.Series(dtype="str"),
        line_count=len(rows) + len(ragged),
        ends_a_line=block.endswith((b"\n", b"\r")),
    )


def _sort_by_width(named: Named, body: Delimited, text: bytes) -> _ByWidth:
    ragged: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        ragged[row.number - 1] = row.text
        return "skip"

    parsing = pyarrow.csv.ParseOptions(
        delimiter=body.delimiter,
        newlines_in_values=b'"' in text,
        ignore_empty_lines=False,
        invalid_row_handler=set_aside,
    )
    try:
        rows = _read_csv(named, text, parsing)
    except pa.ArrowInvalid as error:
        raise InputError(f"{body.path}: cannot be read as a table ({error}). Export it again as CSV.") from None
    rows.index = np.delete(np.arange(len(rows) + len(ragged)), np.array(list(ragged), dtype=int))
    return _ByWidth(rows, ragged)


def _read_csv(named: Named, text: bytes, parsing: pyarrow.csv.ParseOptions) -> pd.DataFrame:
    """The text has been decoded, so it is known to be UTF-8."""
    if not len(text):
        return pd.DataFrame(columns=list(named.positions), dtype="str")
    # Headings may repeat or be blank, so Arrow knows the columns by their positions.
    labels = [str(position) for position in range(len(named.sheet.headings))]
    types = {labels[position]: pa.large_string() for position in named.positions.values()}
    # Arrow numbers the rows only when it reads on one thread.
    reading = pyarrow.csv.ReadOptions(column_names=labels, use_threads=False, block_size=len(text) + 1)
    converting = pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types), check_utf8=False)
    table = pyarrow.csv.read_csv(pa.BufferReader(pa.py_buffer(text)), reading, parsing, converting)
    columns = {name: table[labels[position]].to_pandas() for name, position in named.positions.items()}
    if not text.isascii() or any(byte in text for byte in _SIGNS_OF_PADDING):
        columns = {name: cells.str.strip(_PADDING) for name, cells in columns.items()}
    return pd.DataFrame(columns, copy=False)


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


def _is_filler(rows: pd.DataFrame, headings: dict[str, str]) -> Bools:
    """Blank rows, and the repeated headers of files that were joined end to end."""
    blank = np.ones(len(rows), dtype=bool)
    repeated_header = np.ones(len(rows), dtype=bool)
    for name, heading in headings.items():
        if blank.any():
            blank &= (rows[name] == "").to_numpy()
        if repeated_header.any():
            repeated_header &= ((rows[name] == heading) | (rows[name] == f"\ufeff{heading}")).to_numpy()
    return blank | repeated_header
