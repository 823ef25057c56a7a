"""Quotes in delimited text: split a line that may have them, and deal with those that never close."""

import csv
import re
from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

from bluelight.arrays import Ints
from bluelight.files.steps.results import Delimited

OPEN_QUOTE = "<open quote>"
_MAX_CELL_LINES = 50


def split_line(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def flag_open_quotes(body: Delimited, width: int) -> bytes:
    """The text, with each line whose quote never closes made too wide by cells of OPEN_QUOTE.

    Such a quote would swallow the rows after it. A row of the wrong width spoils only itself.
    """
    text = body.text
    if text.find(b'"', body.body_start) < 0:
        return text
    flags = f"{body.delimiter}{OPEN_QUOTE}".encode() * width
    pieces = []
    copied_to = 0
    for line in _lines_left_open(body, width):
        pieces.append(text[copied_to : line.start])
        pieces.append(text[line].replace(b'"', b"'").rstrip() + flags)
        copied_to = line.stop
    pieces.append(text[copied_to:])
    return b"".join(pieces)


def _lines_left_open(body: Delimited, width: int) -> Iterator[slice]:
    """The bytes of each line that opens a quoted cell, unless that is a real cell with line breaks in it."""
    text = body.text
    delimiter = body.delimiter.encode()
    newline = b"\n" if b"\n" in text else b"\r"
    ends_inside_quotes = re.compile(rb'(^|%b)"[^"]*(""[^"]*)*$' % re.escape(delimiter))
    line_ends = np.append(_offsets(text, newline), len(text))
    odd_lines = [line for line in _lines_with_odd_quotes(text, line_ends) if line_ends[line] > body.body_start]

    closing_line = None
    for line, next_odd_line in zip_longest(odd_lines, odd_lines[1:]):
        span = slice(line_ends[line - 1] + 1, line_ends[line])
        if line == closing_line or not ends_inside_quotes.search(text[span]):
            continue
        # A real cell closes soon, and its lines do not each look like a whole row.
        if next_odd_line is not None and next_odd_line - line <= _MAX_CELL_LINES:
            cell_lines = text[span.start : line_ends[next_odd_line]].split(newline)
            whole_rows = [part for part in cell_lines if part.count(delimiter) >= width - 1]
            if len(whole_rows) <= 1:
                closing_line = next_odd_line
                continue
        yield span


def _lines_with_odd_quotes(text: bytes, line_ends: Ints) -> list[int]:
    """Counted from 0. Line 0 is left out, since it is the header or above it."""
    quotes_so_far = np.searchsorted(_offsets(text, b'"'), line_ends)
    return (np.flatnonzero(np.diff(quotes_so_far) % 2) + 1).tolist()


def _offsets(text: bytes, character: bytes) -> Ints:
    return np.flatnonzero(np.frombuffer(text, dtype=np.uint8) == ord(character))
