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
from bluelight.files import limits
from bluelight.files.columns import Column, ReadSettings, find_columns

HEADER_SEARCH_LINES = 30
_PADDING = " \t\r\n\x00\xa0\u200b\u3000"
_TOTALS = ["total", "totals", "grand total", "sum"]
_MAX_CELL_LINES = 50
_ROWS_TO_JUDGE = 20
_OPEN_QUOTE = "<open quote>"
_DELIMITERS = ",;\t|"


@dataclass(frozen=True)
class Cells:
    """A table's wanted columns under our names, not yet parsed. The index is the line in the file."""

    rows: pd.DataFrame
    problems: pd.Series  # by line, for rows that could not be cut into cells


@dataclass(frozen=True)
class Delimited:
    path: Path
    text: bytes
    header_line: int
    body_start: int
    delimiter: str
    headings: list[str]
    named: int  # how many wanted columns the header names

    def cells(self, positions: dict[str, int]) -> Cells:
        delimiter, width = self.delimiter, len(self.headings)
        text = _mend_open_quotes(self.text, self.body_start, delimiter.encode(), width)
        rows, ragged = _cut(
            self.path, memoryview(text)[self.body_start :], delimiter, width, positions, multiline=b'"' in text
        )
        lines = np.arange(1, len(rows) + len(ragged) + 1)
        rows.index = np.delete(lines, np.array(list(ragged), dtype=int) - 1) + self.header_line
        mended, problems = {}, {}
        needed = max(position for position, heading in enumerate(self.headings) if heading) + 1
        for number, line in ragged.items():
            cells = _split(line, delimiter)
            if not line.strip(f' \t"\x1a\x00{delimiter}') or line.lstrip().startswith("#"):
                continue
            whole = len(cells) >= needed and not any(cells[width:])
            mended[number + self.header_line] = {name: cells[position] for name, position in positions.items() if whole}
            if not whole:
                problem = f"has {len(cells)} cells, not {width}: {line[:200]!r}"
                problems[number + self.header_line] = (
                    "has a quote that never closes" if line.endswith(_OPEN_QUOTE) else problem
                )
        if cut_off := _cut_off_line(rows, text, width, positions):
            problems[cut_off] = "the last line is cut off"
        rows = _without_filler(rows, {name: self.headings[position] for name, position in positions.items()})
        if mended:
            extra = pd.DataFrame(list(mended.values()), index=list(mended), columns=rows.columns, dtype="str")
            rows = pd.concat([rows, extra]).sort_index()
        return Cells(rows, pd.Series(problems, dtype="str"))


def _cut_off_line(rows: pd.DataFrame, text: bytes, width: int, positions: dict[str, int]) -> int | None:
    """A file that ends inside its last number still has every cell. Its missing digits give it away."""
    last = next((name for name, position in positions.items() if position == width - 1), None)
    if last is None or len(rows) < _ROWS_TO_JUDGE or text.endswith((b"\n", b"\r")):
        return None
    tail = rows[last].iloc[-1000:]
    decimals = tail.str.extract(r"^-?\d*[.,]?(\d*)$", expand=False).str.len()
    return int(rows.index[-1]) if decimals.iloc[-1] < decimals.iloc[:-1].min() - 1 else None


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


def find_header(path: Path, text: bytes, columns: Sequence[Column], settings: ReadSettings) -> Delimited | None:
    """The line and delimiter that name the most wanted columns: a title may stand above the header."""
    _check_line_lengths(path, text)
    if b"\r\r\n" in text[:65536]:
        text = text.replace(b"\r\r\n", b"\n")
    options = []
    for number, match in enumerate(re.finditer(rb"([^\r\n]*)(\r\n|\r|\n|$)", text[: 1 << 20]), start=1):
        if number > HEADER_SEARCH_LINES:
            break
        for delimiter in _DELIMITERS:
            headings = _split(match[1].decode(errors="replace"), delimiter)
            if any(headings):
                named = len(find_columns(headings, columns, settings.columns))
                options.append(Delimited(path, text, number, match.end(), delimiter, headings, named))
    return max(
        options,
        key=lambda option: (option.named, len(option.headings) > 1, -option.header_line, len(option.headings)),
        default=None,
    )


def _check_line_lengths(path: Path, text: bytes) -> None:
    start = 0
    while len(text) - start > limits.MAX_LINE_BYTES:
        stop = start + limits.MAX_LINE_BYTES
        end = max(text.rfind(b"\n", start, stop), text.rfind(b"\r", max(start, stop - 65536), stop))
        if end < 0:
            line = text.count(b"\n", 0, start) + 1
            raise InputError(
                f"{path}, line {line}: is over {limits.MAX_LINE_BYTES >> 20} MB long, so this is not a table."
            )
        start = end + 1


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
    cells = {name: table[str(position)].to_pandas().str.strip(_PADDING) for name, position in positions.items()}
    return pd.DataFrame(cells), ragged


def _without_filler(rows: pd.DataFrame, headings: dict[str, str]) -> pd.DataFrame:
    """Drop blank rows, the repeated headers of files that were joined end to end, and a closing row of totals."""
    blank, repeated = np.ones(len(rows), dtype=bool), np.ones(len(rows), dtype=bool)
    for name, heading in headings.items():
        blank &= (rows[name] == "").to_numpy()
        repeated &= rows[name].isin([heading, f"\ufeff{heading}"]).to_numpy()
    filler = blank | repeated
    for last in np.flatnonzero(~filler)[-1:]:
        filler[last] = rows.iloc[last].str.lower().str.rstrip(":").isin(_TOTALS).any()
    return rows[~filler] if filler.any() else rows
