"""Quotes in delimited text: split a line that may have them, and deal with those that never close."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Ints
from bluelight.files.scratch import Content
from bluelight.files.steps.results import Delimited

OPEN_QUOTE = "<open quote>"
_MAX_CELL_LINES = 50


class _Line(NamedTuple):
    number: int
    start: int
    stop: int  # the offset of its line break


def split_line(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def flag_open_quotes(body: Delimited, width: int) -> Iterator[bytes]:
    """The body's text in pieces, with each line whose quote never closes made too wide by cells of OPEN_QUOTE.

    Such a quote would swallow the rows after it. A row of the wrong width spoils only itself.
    """
    text = body.text
    flags = f"{body.delimiter}{OPEN_QUOTE}".encode() * width
    copied_to = body.body_start
    for line in _lines_left_open(body, width):
        yield from text.blocks(copied_to, line.start)
        flagged = text[line].replace(b'"', b"'").rstrip() + flags
        yield flagged[max(0, body.body_start - line.start) :]
        copied_to = line.stop
    yield from text.blocks(copied_to)


def _lines_left_open(body: Delimited, width: int) -> Iterator[slice]:
    """The bytes of each line that opens a quoted cell, unless that is a real cell with line breaks in it."""
    text = body.text
    if not text.holds(b'"', start=body.body_start):
        return
    delimiter = body.delimiter.encode()
    newline = b"\n" if text.holds(b"\n") else b"\r"
    ends_inside_quotes = re.compile(rb'(^|%b)"[^"]*(""[^"]*)*$' % re.escape(delimiter))
    # Line 0 is the header or above it.
    odd_lines = (line for line in _lines_with_odd_quotes(text, newline) if line.number and line.stop > body.body_start)

    closing_line = None
    for line, next_odd_line in pairwise(chain(odd_lines, [None])):
        if line is None or line == closing_line or not ends_inside_quotes.search(text[line.start : line.stop]):
            continue
        # A real cell closes soon, and its lines do not each look like a whole row.
        if next_odd_line is not None and next_odd_line.number - line.number <= _MAX_CELL_LINES:
            cell_lines = text[line.start : next_odd_line.stop].split(newline)
            whole_rows = [part for part in cell_lines if part.count(delimiter) >= width - 1]
            if len(whole_rows) <= 1:
                closing_line = next_odd_line
                continue
        yield slice(line.start, line.stop)


def _lines_with_odd_quotes(text: Content, newline: bytes) -> Iterator[_Line]:
    """Counted from 0."""
    first_line = 0
    offset = 0
    unfinished = b""
    for block in chain(text.blocks(), [newline]):
        block = unfinished + block
        stops = _offsets(block, newline)
        starts = np.append(0, stops + 1)
        quotes = np.diff(np.searchsorted(_offsets(block, b'"'), starts))
        for line in np.flatnonzero(quotes % 2).tolist():
            yield _Line(first_line + line, offset + int(starts[line]), offset + int(stops[line]))
        first_line += len(stops)
        offset += int(starts[-1])
        unfinished = block[starts[-1] :]


def _offsets(text: bytes, character: bytes) -> Ints:
    return np.flatnonzero(np.frombuffer(text, dtype=np.uint8) == ord(character))
