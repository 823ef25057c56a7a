"""Step 2: turn text in any encoding into UTF-8, and a file of another form into text or a data frame."""

import codecs
import logging
import re
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from bluelight.errors import InputError
from bluelight.files.forms.frames import Frames
from bluelight.files.scratch import Content, Scratch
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
_WITHOUT_A_MARK = {"utf-16": "utf-16-le", "utf-32": "utf-32-le"}
_UTF16_SAMPLE_BYTES = 200
_HEADER_SAMPLE_BYTES = 4096
_GUESS_SAMPLE_BYTES = 1 << 20
# Python's "surrogateescape" keeps a stray byte, one that is not UTF-8, as this code point plus the byte.
_STRAY_BASE = 0xDC00
_STRAY_BYTE = "[\udc80-\udcff]"
# Western text has an accent here and there. Whole words of stray bytes are another alphabet.
_ANOTHER_ALPHABET = "[\udc80-\udcff]{3}|[\udc80-\udc9f].?[\udc80-\udc9f].?[\udc80-\udc9f]"
_ANOTHER_ALPHABET_CHARACTERS = 5  # at most, in one match


def decode(unpacked: Unpacked, *, encoding: str | None) -> Decoded:
    if not unpacked.converter:
        return Decoded(unpacked.path, [decode_text(unpacked, encoding=encoding)])
    converted = unpacked.converter(unpacked.path)
    if isinstance(converted, list):
        return Decoded(unpacked.path, [Content.of_bytes(sheet) for sheet in converted])
    return Decoded(unpacked.path, Frames.of_frame(converted) if isinstance(converted, pd.DataFrame) else converted)


def decode_text(unpacked: Unpacked, *, encoding: str | None) -> Content:
    """UTF-8 with no byte-order mark. A zip's tables, a file a day for example, are joined if they share a header."""
    scratch = Scratch()
    texts = [_as_utf8(unpacked.path, content, encoding, scratch) for content in unpacked.contents]
    headers = {text[:_HEADER_SAMPLE_BYTES].splitlines()[0] for text in texts if text}
    if len(headers) > 1:
        raise InputError(
            f"{unpacked.path}: holds {len(texts)} files with different headers. Unpack it, and give the files "
            "themselves."
        )
    return texts[0] if len(texts) == 1 else Scratch().keep(_joined(texts))


def _joined(texts: list[Content]) -> Iterator[bytes]:
    for number, text in enumerate(texts):
        if number:
            yield b"\n"
        yield from text.blocks()


class _BadByteError(Exception):
    def __init__(self, line: int) -> None:
        self.line = line


def _as_utf8(path: Path, content: Content, stated_encoding: str | None, scratch: Scratch) -> Content:
    evident_encoding = _evident_encoding(content[:_UTF16_SAMPLE_BYTES])
    encoding = evident_encoding or stated_encoding
    if encoding is None and all(block.isascii() for block in content.blocks()):
        return content
    try:
        codec = evident_encoding or _codec_named(encoding or "utf-8")
        return scratch.keep(text.encode() for text in _decoded(content, codec))
    except _BadByteError as error:
        bad_line = error.line
    if encoding:
        raise InputError(f"{path}, line {bad_line}: not valid {encoding}. Save the file as UTF-8.")
    return _from_western(path, content, bad_line, scratch)


def _codec_named(encoding: str) -> str:
    """For text with no byte-order mark."""
    try:
        "".encode(encoding)  # which also refuses a codec that is not for text
    except LookupError:
        raise InputError(f"{encoding!r} is not an encoding. Try utf-8, cp1252 or cp1250.") from None
    name = codecs.lookup(encoding).name
    return _WITHOUT_A_MARK.get(name, name)


def _decoded(content: Content, codec: str, *, errors: str = "strict") -> Iterator[str]:
    decoder = codecs.getincrementaldecoder(codec)(errors)
    given_bytes = 0
    for block in content.blocks():
        given_bytes += len(block)
        try:
            yield decoder.decode(block, final=given_bytes == len(content))
        except UnicodeDecodeError as error:
            raise _BadByteError(content.line_at(given_bytes - len(error.object) + error.start)) from None


def _evident_encoding(opening: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if opening.startswith(mark):
            return encoding
    # UTF-16 without a mark: every other byte of a Latin header is zero.
    even = opening[0::2]
    odd = opening[1::2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def _from_western(path: Path, content: Content, bad_line: int, scratch: Scratch) -> Content:
    """Read the stray bytes as Windows-1252, and keep whatever is UTF-8: a file may mix the two."""
    if _has_another_alphabet(content):
        raise InputError(
            f"{path}, line {bad_line}: neither UTF-8 nor a Western code page. Set avls.encoding (or --encoding), "
            f"as in {_likeliest_encoding(content)}."
        )
    log.warning(
        f"{path.name}, line {bad_line}: not UTF-8, so read as Windows-1252. If that is wrong, set avls.encoding."
    )
    texts = _decoded(content, "utf-8", errors="surrogateescape")
    return scratch.keep(re.sub(_STRAY_BYTE, _western_character, text).encode() for text in texts)


def _has_another_alphabet(content: Content) -> bool:
    recent = ""
    for text in _decoded(content, "utf-8", errors="surrogateescape"):
        recent = recent[-_ANOTHER_ALPHABET_CHARACTERS:] + text
        if re.search(_ANOTHER_ALPHABET, recent):
            return True
    return False


def _likeliest_encoding(content: Content) -> str:
    """Only for a message. A guess from a few names is too often wrong to be used unasked."""
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[A-Za-z]*[\x80-\xff][\x40-\xff]*", content[:_GUESS_SAMPLE_BYTES]))
    guess = from_bytes(words).best()
    return guess.encoding if guess else "cp1251"


def _western_character(stray: re.Match[str]) -> str:
    byte = ord(stray[0]) - _STRAY_BASE
    return bytes([byte]).decode("cp1252", errors="replace")
