"""Step 2: turn text in any encoding into UTF-8, and a file of another form into text or a data frame."""

import codecs
import logging
import re
from pathlib import Path

from bluelight.errors import InputError
from bluelight.files.steps.results import Decoded, Unpacked

log = logging.getLogger(__name__)

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UTF16_SAMPLE_BYTES = 200
_HEADER_SAMPLE_BYTES = 4096
_GUESS_SAMPLE_BYTES = 1 << 20
# Python's "surrogateescape" keeps a stray byte, one that is not UTF-8, as this code point plus the byte.
_STRAY_BASE = 0xDC00
_STRAY_BYTE = "[\udc80-\udcff]"
# Western text has an accent here and there. Whole words of stray bytes are another alphabet.
_ANOTHER_ALPHABET = "[\udc80-\udcff]{3}|[\udc80-\udc9f].?[\udc80-\udc9f].?[\udc80-\udc9f]"


def decode(unpacked: Unpacked, *, encoding: str | None) -> Decoded:
    if unpacked.converter:
        return Decoded(unpacked.path, unpacked.converter(unpacked.path))
    return Decoded(unpacked.path, [decode_text(unpacked, encoding=encoding)])


def decode_text(unpacked: Unpacked, *, encoding: str | None) -> bytes:
    """UTF-8 with no byte-order mark. A zip's tables, a file a day for example, are joined if they share a header."""
    texts = [_as_utf8(unpacked.path, content, encoding) for content in unpacked.contents]
    headers = {text[:_HEADER_SAMPLE_BYTES].splitlines()[0] for text in texts if text}
    if len(headers) > 1:
        raise InputError(
            f"{unpacked.path}: holds {len(texts)} files with different headers. Unpack it, and give the files "
            "themselves."
        )
    return b"\n".join(texts)


def _as_utf8(path: Path, content: bytes, stated_encoding: str | None) -> bytes:
    encoding = _evident_encoding(content) or stated_encoding
    if encoding is None and content.isascii():
        return content
    try:
        return content.decode(encoding or "utf-8").encode()
    except LookupError:
        raise InputError(f"{encoding!r} is not an encoding. Try utf-8, cp1252 or cp1250.") from None
    except UnicodeDecodeError as error:
        bad_line = content.count(b"\n", 0, error.start) + 1
    if encoding:
        raise InputError(f"{path}, line {bad_line}: not valid {encoding}. Save the file as UTF-8.")
    return _from_western(path, content, bad_line)


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark: every other byte of a Latin header is zero.
    even = content[0:_UTF16_SAMPLE_BYTES:2]
    odd = content[1:_UTF16_SAMPLE_BYTES:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def _from_western(path: Path, content: bytes, bad_line: int) -> bytes:
    """Read the stray bytes as Windows-1252, and keep whatever is UTF-8: a file may mix the two."""
    text = content.decode(errors="surrogateescape")
    if re.search(_ANOTHER_ALPHABET, text):
        raise InputError(
            f"{path}, line {bad_line}: neither UTF-8 nor a Western code page. Set avls.encoding (or --encoding), "
            f"as in {_likeliest_encoding(content)}."
        )
    log.warning(
        f"{path.name}, line {bad_line}: not UTF-8, so read as Windows-1252. If that is wrong, set avls.encoding."
    )
    return re.sub(_STRAY_BYTE, _western_character, text).encode()


def _likeliest_encoding(content: bytes) -> str:
    """Only for a message. A guess from a few names is too often wrong to be used unasked."""
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[A-Za-z]*[\x80-\xff][\x40-\xff]*", content[:_GUESS_SAMPLE_BYTES]))
    guess = from_bytes(words).best()
    return guess.encoding if guess else "cp1251"


def _western_character(stray: re.Match[str]) -> str:
    byte = ord(stray[0]) - _STRAY_BASE
    return bytes([byte]).decode("cp1252", errors="replace")
