"""Step 1: tell a file's form from its content, and take delimited text out of any archive."""

from functools import partial
from pathlib import Path
from typing import IO

from bluelight.files import forms
from bluelight.files.archives import first_bytes, members, require_file, zip_names
from bluelight.files.steps.results import Unpacked

_OPENING_BYTES = 2000
_CHUNK_BYTES = 16 << 20
_NOT_TABLES = ("readme", "licen")  # how the names of a zip's notes begin


def unpack(path: Path) -> Unpacked:
    require_file(path)
    converter = _converter_for(path)
    if converter:
        return Unpacked(path, converter=converter)
    return unpack_text(path)


def unpack_text(path: Path) -> Unpacked:
    names = [name for name in zip_names(path) if not Path(name).name.lower().startswith(_NOT_TABLES)]
    return Unpacked(path, contents=[_read_all(stream) for stream in members(path, names)])


def _converter_for(path: Path) -> forms.Converter | None:
    """None for delimited text, which has no mark of its own."""
    for mark, converter in forms.BY_FIRST_BYTES.items():
        if first_bytes(path, len(mark)) == mark:
            return converter
    names = zip_names(path)
    for name, converter in forms.BY_ZIP_MEMBER.items():
        if name in names:
            return converter
    opening = _opening_text(path, names)
    for mark, converter in forms.BY_OPENING_TEXT.items():
        if mark in opening:
            return converter
    return None


def _opening_text(path: Path, names: list[str]) -> bytes:
    """The start of the file, or of a zip's first file. Dropping zero bytes makes UTF-16 look like ASCII."""
    for stream in members(path, names[:1]):
        return stream.read(_OPENING_BYTES).replace(b"\0", b"")
    return b""


def _read_all(stream: IO[bytes]) -> bytes:
    read_chunk = partial(stream.read, _CHUNK_BYTES)
    return b"".join(iter(read_chunk, b""))
