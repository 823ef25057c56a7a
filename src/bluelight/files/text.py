"""Read a text file that is not a table, such as params.yaml, by the first two steps of the table reader."""

from pathlib import Path

from bluelight.files.steps.decode import decode_text
from bluelight.files.steps.unpack import unpack_text


def read_utf8(path: Path, *, encoding: str | None = None) -> bytes:
    """The text of a plain, gzipped or zipped file, as UTF-8 with no byte-order mark."""
    return decode_text(unpack_text(path), encoding=encoding)[:]
