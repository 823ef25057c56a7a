"""Divide delimited text into blocks of whole rows, each of which can be cut into cells by itself."""

import codecs
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute

from bluelight.errors import InputError
from bluelight.files import limits
from bluelight.files.steps.quoting import flag_open_quotes
from bluelight.files.steps.results import Delimited

_MAX_ROW_BYTES = 32 << 20


def row_blocks(body: Delimited, width: int) -> Iterator[bytes]:
    """At least one, which may be empty."""
    pending = b""
    is_first = True
    for piece in _in_large_pieces(flag_open_quotes(body, width)):
        end = _end_of_rows(pending, body.delimiter)
        if end:
            yield _guarded(pending[:end], is_first=is_first)
            is_first = False
        elif len(pending) > _MAX_ROW_BYTES:
            raise InputError(
                f"{body.path}: cannot be read as a table (a quoted cell runs on for over {_MAX_ROW_BYTES >> 20} MB). "
                "Export it again as CSV."
            )
        pending = pending[end:] + piece
    yield _guarded(pending, is_first=is_first)


def _in_large_pieces(pieces: Iterator[bytes]) -> Iterator[bytes]:
    gathered: list[bytes] = []
    size = 0
    for piece in pieces:
        gathered.append(piece)
        size += len(piece)
        if size >= limits.BLOCK_BYTES:
            yield b"".join(gathered)
            gathered = []
            size = 0
    if size:
        yield b"".join(gathered)


def _end_of_rows(text: bytes, delimiter: str) -> int:
    """Where the last whole row ends. A line break between quotes ends none, and a final \\r may be half of one."""
    end = text.rfind(b"\n") + 1
    end = max(end, text.rfind(b"\r", end, -1) + 1)
    if b'"' not in text:
        return end
    cell = rf'(?:"(?:[^"]|"")*")?(?:[^"{delimiter}\r\n][^{delimiter}\r\n]*)?'
    rows = rf"^(?:{cell}(?:[{delimiter}]{cell})*[\r\n])*"
    # Arrow's patterns are many times faster than Python's.
    rest = pyarrow.compute.replace_substring_regex(pa.array([text[:end]], pa.large_binary()), rows, "")
    return end - len(rest[0].as_py())


def _guarded(block: bytes, *, is_first: bool) -> bytes:
    """Arrow drops a byte-order mark from the start of what it reads. One within the text must stay in its cell."""
    return codecs.BOM_UTF8 + block if block.startswith(codecs.BOM_UTF8) and not is_first else block
