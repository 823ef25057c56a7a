"""Step 1: tell a file's form from its content, and take delimited text out of any archive."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO

from bluelight.files import forms, limits
from bluelight.files.archives import check_size, first_bytes, is_packed, members, opening, require_file, zip_names
from bluelight.files.scratch import Content, Scratch
from bluelight.files.steps.results import Unpacked

_NOT_TABLES = ("readme", "licen")  # how the names of a zip's notes begin


def unpack(path: Path) -> Unpacked:
    require_file(path)
    converter = _converter_for(path)
    if converter:
        return Unpacked(path, converter=converter)
    return unpack_text(path)


def unpack_text(path: Path) -> Unpacked:
    if not is_packed(path):
        check_size(path, path.stat().st_size)
        return Unpacked(path, contents=[Content.of_file(path)])
    scratch = Scratch()
    return Unpacked(path, contents=[scratch.keep(_blocks(stream)) for stream in members(path, _table_names(path))])


def _table_names(path: Path) -> list[str]:
    return [name for name in zip_names(path) if not Path(name).name.lower().startswith(_NOT_TABLES)]


def _converter_for(path: Path) -> forms.Converter | None:
    """None for delimited text, which has no mark of its own."""
    for mark, converter in forms.BY_FIRST_BYTES.items():
        if first_bytes(path, len(mark)) == mark:
            return converter
    names = zip_names(path)
    for name, converter in forms.BY_ZIP_MEMBER.items():
        if name in names:
            return converter
    main_names = [name for name in names if name.lower().endswith(forms.MAIN_FILES)] or _table_names(path)
    start = opening(path, main_names[0] if main_names else None)
    for mark, converter in forms.BY_OPENING_TEXT.items():
        if re.search(mark, start):
            return converter
    return None


def _blocks(stream: IO[bytes]) -> Iterator[bytes]:
    return iter(partial(stream.read, limits.BLOCK_BYTES), b"")
