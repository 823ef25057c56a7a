"""CSV and its relatives: find the header and the delimiter, and cut the text into cells."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from bluelight.errors import InputError
from bluelight.files.columns import Column, ReadSettings, choose_columns, find_columns
from bluelight.files.text import read_utf8

HEADER_SEARCH_LINES = 30
_MAX_CELL_LINES = 50
_OPEN_QUOTE = "<open quote>"
_DELIMITERS = ",;\t|"


@dataclass(frozen=True)
class Cells:
    """A table's wanted columns under our names, not yet parsed. The index is the line in the file."""

    rows: pd.DataFrame
    problems: pd.Series  # by line, for rows that could not be cut into cells


def read_delimited(path: Path, columns: Sequence[Column], settings: ReadSettings) -> Cells:
    text = read_utf8(path, encoding=settings.encoding)
    if b"\r\r\n" in text[:65536]:
        text = text.replace(b"\r\r\n", b"\n")
    header_line, body_start, delimiter, headings = _find_header(path, text, columns, settings)
    positions = choose_columns(str(path), headings, columns, settings.columns)
    text = _mend_open_quotes(text, body_start, delimiter.encode(), len(headings))
    rows, ragged = _cut(
        path, memoryview(text)[body_start:], delimiter, len(headings), positions, multiline=b'"' in text
    )
    lines = np.arange(1, len(rows) + len(ragged) + 1)
    rows.index = np.delete(lines, np.array(list(ragged), dtype=int) - 1) + header_line
    mended, problems = {}, {}
    for number, line in ragged.items():
        cells = _split(line, delimiter)
        if not line.strip(f' \t"\x1a\x00{delimiter}') or line.lstrip().startswith("#"):
            continue
        if len(cells) > len(headings) and not any(cells[len(headings) :]):
            mended[number + header_line] = {name: cells[position] for name, position in positions.items()}
        else:
            mended[number + header_line] = {}
            problems[number + header_line] = (
                "has a quote that never closes"
                if line.endswith(_OPEN_QUOTE)
                else f"has {len(cells)} cells, not {len(headings)}: {line[:200]!r}"
            )
    rows = _without_filler(rows, {name: headings[position] for name, position in positions.items()})
    if mended:
        extra = pd.DataFrame(list(mended.values()), index=list(mended), columns=rows.columns, dtype="str")
        rows = pd.concat([rows, extra]).sort_index()
    return Cells(rows, pd.Series(problems, dtype="str"))


def _mend_open_quotes(text: bytes, start: int, delimiter: bytes, width: int) -> bytes:
    """A quote that never closes would swallow the rows after it. Make its own row one of the wrong width instead."""
    if text.find(b'"', start) < 0:
        return text
    characters, newline = np.frombuffer(text, dtype=np.uint8), b"\n" if b"\n" in text else b"\r"
    ends = np.append(np.flatnonzero(characters == ord(newline)), len(text))
    quotes_before = np.searchsorted(np.flatnonzero(characters == ord('"')), ends)
    odd = [int(line) for line in np.flatnonzero(np.diff(quotes_before) % 2) + 1 if ends[line] > start]
    pieces, done, closing = [], 0, -1
    for position, line in enumerate(odd):
        low, high = ends[line - 1] + 1, ends[line]
        if line == closing or not re.search(rb'(^|%b)"[^"]*(""[^"]*)*$' % re.escape(delimiter), text[low:high]):
            continue
        # A cell with line breaks in it closes soon, and its lines do not each look like a whole row.
        closing = odd[position + 1] if position + 1 < len(odd) and odd[position + 1] - line <= _MAX_CELL_LINES else line
        whole_rows = sum(part.count(delimiter) >= width - 1 for part in text[low : ends[closing]].split(newline))
        if closing == line or whole_rows > 1:
            pieces += [
                text[done:low],
                text[low:high].replace(b'"', b"'").rstrip() + (delimiter + _OPEN_QUOTE.encode()) * width,
            ]
            done, closing = high, -1
    return b"".join([*pieces, text[done:]]) if pieces else text


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return [line]


def _find_header(
    path: Path, text: bytes, columns: Sequence[Column], settings: ReadSettings
) -> tuple[int, int, str, list[str]]:
    """The line and delimiter that name the most wanted columns: a title may stand above the header."""
    options = []
    for number, match in enumerate(re.finditer(rb"([^\r\n]*)(\r\n|\r|\n|$)", text[: 1 << 20]), start=1):
        if number > HEADER_SEARCH_LINES:
            break
        for delimiter in _DELIMITERS:
            headings = _split(match[1].decode(errors="replace"), delimiter)
            if any(headings):
                named = len(find_columns(headings, columns, settings.columns))
                options.append(((named, -number, len(headings)), (number, match.end(), delimiter, headings)))
    if not options:
        raise InputError(f"{path}: the file is empty. It needs a header and rows.")
    return max(options, key=lambda option: option[0])[1]


def _cut(
    path: Path, body: memoryview, delimiter: str, width: int, positions: dict[str, int], *, multiline: bool
) -> tuple[pd.DataFrame, dict[int, str]]:
    ragged: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        ragged[row.number] = row.text
        return "skip"

    if not len(body):
        return pd.DataFrame(columns=list(positions), dtype="str"), ragged
    wanted = {str(position): pa.large_string() for position in positions.values()}
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(body)),
            # Rows are numbered only when read on one thread.
            pyarrow.csv.ReadOptions(column_names=list(map(str, range(width))), use_threads=False, block_size=1 << 24),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=multiline,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(column_types=wanted, include_columns=list(wanted)),
        )
    except pa.ArrowInvalid as error:
        raise InputError(f"{path}: cannot be read as a table ({error}). Export it again as CSV.") from None
    cells = {name: table[str(position)].to_pandas().str.strip() for name, position in positions.items()}
    return pd.DataFrame(cells), ragged


def _without_filler(rows: pd.DataFrame, headings: dict[str, str]) -> pd.DataFrame:
    """Drop blank rows, and the repeated headers of files that were joined end to end."""
    blank, repeated = np.ones(len(rows), dtype=bool), np.ones(len(rows), dtype=bool)
    for name, heading in headings.items():
        blank &= (rows[name] == "").to_numpy()
        repeated &= rows[name].isin([heading, f"\ufeff{heading}"]).to_numpy()
    return rows[~(blank | repeated)] if blank.any() or repeated.any() else rows
