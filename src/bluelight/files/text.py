"""From a file on disk to UTF-8 text: unpacking and decoding."""

import codecs
import logging
import re
from functools import partial
from pathlib import Path
from typing import IO

from bluelight.errors import InputError
from bluelight.files.archives import members, zip_names

log = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_utf8(path: Path, *, encoding: str | None = None) -> bytes:
    """The text of a plain, gzipped or zipped file, as UTF-8 with no byte-order mark.

    A zip of several tables under one header, a file a day for example, reads as one table.
    """
    names = [name for name in zip_names(path) if not Path(name).name.lower().startswith(("readme", "licen"))]
    texts = [_decode(path, _read_all(stream), encoding) for stream in members(path, names)]
    if len({text[:4096].splitlines()[0] for text in texts if text}) > 1:
        raise InputError(
            f"{path}: holds {len(texts)} files with different headers. Unpack it, and give the files themselves."
        )
    return texts[0] if len(texts) == 1 else b"\n".join(texts)


def _read_all(stream: IO[bytes]) -> bytes:
    return b"".join(iter(partial(stream.read, 1 << 24), b""))


def _decode(path: Path, raw: bytes, encoding: str | None) -> bytes:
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
    text = raw.decode(errors="surrogateescape")
    # Western text has an accent here and there. Whole words of such bytes are another alphabet.
    if re.search("[\udc80-\udcff]{3}|[\udc80-\udc9f].?[\udc80-\udc9f].?[\udc80-\udc9f]", text):
        raise InputError(
            f"{path}, line {line}: neither UTF-8 nor a Western code page. Set avls.encoding (or --encoding), "
            "as in cp1251."
        )
    log.warning(f"{path.name}, line {line}: not UTF-8, so read as Windows-1252. If that is wrong, set avls.encoding.")
    return re.sub("[\udc80-\udcff]", _as_western, text).encode()


def _as_western(stray: re.Match[str]) -> str:
    return bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", errors="replace")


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
