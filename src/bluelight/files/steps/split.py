"""Step 3: split a table into its headings and its body. A title may stand above the header, or on another sheet."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from bluelight.errors import InputError
from bluelight.files import limits
from bluelight.files.columns import Column, find_columns
from bluelight.files.forms.frames import Frames
from bluelight.files.scratch import Content, Scratch
from bluelight.files.steps.quoting import split_line
from bluelight.files.steps.results import Decoded, Delimited, Sheet

_DELIMITERS = ",;\t|"
_HEADER_SEARCH_LINES = 30
_HEADER_SEARCH_BYTES = 1 << 20
_LINE_END_SEARCH_BYTES = 64 << 10
_LINE = rb"(?P<text>[^\r\n]*)(\r\n|\r|\n|$)"
_DOUBLED_LINE_END = b"\r\r\n"  # what Windows makes of \r\n written in text mode


class _Header(NamedTuple):
    """One line, split at one delimiter, and the body that would follow it."""

    headings: list[str]
    body: Delimited


class _Merit(NamedTuple):
    """Of a possible header. Each field decides only where those before it are equal."""

    columns_named: int
    has_several_cells: bool
    earliness: int
    width: int


def split(decoded: Decoded, expected: Sequence[Column], *, mapped: Mapping[str, str]) -> Sheet:
    """The header is the line, among the first of any sheet, that names the most of the `expected` columns."""
    if isinstance(decoded.content, Frames):
        return Sheet.of_frames(decoded.content)
    merit = partial(_merit, expected=expected, mapped=mapped)
    headers = []  # the best of each sheet
    for text in decoded.content:
        _check_line_lengths(decoded.path, text)
        possible = _possible_headers(decoded.path, text)
        if possible:
            headers.append(max(possible, key=merit))
    if not headers:
        raise InputError(f"{decoded.path}: the file is empty. It needs a header and rows.")
    best = max(headers, key=lambda header: merit(header).columns_named)
    if any(header is not best and header.headings == best.headings for header in headers):
        raise InputError(
            f"{decoded.path}: several sheets hold the same columns. Put them on one sheet, or save each as a file."
        )
    return Sheet(best.headings, best.body)


def _possible_headers(path: Path, text: Content) -> list[_Header]:
    if _DOUBLED_LINE_END in text[:_LINE_END_SEARCH_BYTES]:
        text = Scratch().keep(_with_single_line_ends(text))
    lines = re.finditer(_LINE, text[:_HEADER_SEARCH_BYTES])
    headers = []
    for number, line in enumerate(islice(lines, _HEADER_SEARCH_LINES), start=1):
        for delimiter in _DELIMITERS:
            headings = split_line(line["text"].decode(errors="replace"), delimiter)
            if any(headings):
                body = Delimited(path, text, delimiter, header_line=number, body_start=line.end())
                headers.append(_Header(headings, body))
    return headers


def _with_single_line_ends(text: Content) -> Iterator[bytes]:
    returns = b""  # at the end of a block, which the next may make part of a doubled line end
    for block in text.blocks():
        block = returns + block
        end = len(block.rstrip(b"\r"))
        returns = block[end:]
        yield block[:end].replace(_DOUBLED_LINE_END, b"\n")
    yield returns


def _merit(header: _Header, *, expected: Sequence[Column], mapped: Mapping[str, str]) -> _Merit:
    return _Merit(
        columns_named=len(find_columns(header.headings, expected, mapped)),
        has_several_cells=len(header.headings) > 1,
        earliness=-header.body.header_line,
        width=len(header.headings),
    )


def _check_line_lengths(path: Path, text: Content) -> None:
    """Stride through the text by the longest line allowed. Each stride must hold a line's end."""
    start = 0
    while len(text) - start > limits.MAX_LINE_BYTES:
        stride = text[start : start + limits.MAX_LINE_BYTES]
        last_newline = stride.rfind(b"\n")
        # Most files have no \r, so a search of the whole stride would be wasted.
        last_return = stride.rfind(b"\r", -_LINE_END_SEARCH_BYTES)
        end = max(last_newline, last_return)
        if end < 0:
            line = text.line_at(start)
            raise InputError(
                f"{path}, line {line}: is over {limits.MAX_LINE_BYTES >> 20} MB long, so this is not a table."
            )
        start += end + 1
