"""From a file on disk to UTF-8 text: unpacking and decoding."""

import codecs
import gzip
import logging
import zipfile
import zlib
from pathlib import Path

from bluelight.errors import InputError

log = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def require_file(path: Path) -> None:
    if not path.is_file():
        problem = "is a folder" if path.is_dir() else "no such file"
        raise InputError(f"{path}: {problem}. Give the path of a file.")


def read_utf8(path: Path, *, encoding: str | None = None) -> bytes:
    """The text of a plain, gzipped or zipped file, as UTF-8 with no byte-order mark."""
    raw = _unpack(path)
    encoding = _marked_encoding(raw) or encoding
    if encoding is None and raw.isascii():
        return raw
    try:
        return raw.decode(encoding or "utf-8").encode()
    except LookupError:
        raise InputError(f"{encoding!r} is not an encoding. Try utf-8, cp1252 or cp1250.") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        if encoding:
            raise InputError(f"{path}, line {line}: not valid {encoding}. Save the file as UTF-8.") from None
    log.warning(f"{path.name}, line {line}: not UTF-8, so read as Windows-1252. If that is wrong, set `encoding`.")
    return raw.decode("cp1252", errors="replace").encode()


def _unpack(path: Path) -> bytes:
    with path.open("rb") as stream:
        magic = stream.read(4)
    try:
        if magic.startswith(b"\x1f\x8b"):
            with gzip.open(path) as packed:
                return packed.read()
        if magic == b"PK\x03\x04":
            with zipfile.ZipFile(path) as archive:
                names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
                if len(names) != 1:
                    raise InputError(f"{path}: holds {len(names)} files. Unpack it, or save the table as CSV.")
                return archive.read(names[0])
    except (EOFError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise InputError(f"{path}: the archive is damaged or cut short ({error}). Export or copy it again.") from None
    return path.read_bytes()


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # UTF-16 without a mark: every other byte of a Latin header is zero.
    even, odd = raw[0:200:2], raw[1:200:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None
