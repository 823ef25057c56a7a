"""Open plain, compressed and zipped files alike, within the limits."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from bluelight.errors import InputError
from bluelight.files import limits

GZIP_MARK = b"\x1f\x8b"
ZIP_MARK = b"PK\x03\x04"
# By how a compressed stream begins, what opens it.
_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    GZIP_MARK: lambda stream: gzip.GzipFile(fileobj=stream),
    rb"BZh[1-9]1AY&SY": bz2.BZ2File,
    b"\xfd7zXZ\x00": lzma.LZMAFile,
}
_MARK_BYTES = 10
_OPENING_BYTES = 4000
_ENCRYPTED_FLAG = 0x1
_BUFFER_BYTES = 1 << 20


def require_file(path: Path) -> None:
    if not path.is_file():
        problem = "is a folder" if path.is_dir() else "no such file"
        raise InputError(f"{path}: {problem}. Give the path of a file.")


def first_bytes(path: Path, count: int) -> bytes:
    with path.open("rb") as stream:
        return stream.read(count)


def check_size(path: Path, unpacked_bytes: int) -> None:
    if unpacked_bytes > limits.MAX_BYTES:
        raise InputError(f"{path}: holds over {limits.MAX_BYTES >> 30} GB. Split it, by month for example.")
    if unpacked_bytes > max(limits.EXPANSION_FREE_BYTES, limits.MAX_EXPANSION * path.stat().st_size):
        raise InputError(
            f"{path}: expands over {limits.MAX_EXPANSION} times, which no real export does. If it is sound, "
            "unpack it first."
        )


def zip_names(path: Path) -> list[str]:
    """The files in a zip, without its folders and hidden files. Empty if it is no zip."""
    if not _is_zip(path):
        return []
    with _damage_named(path), zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
    if len(entries) > limits.MAX_ARCHIVE_MEMBERS:
        raise InputError(f"{path}: holds over {limits.MAX_ARCHIVE_MEMBERS:,} files. Split it.")
    if any(entry.flag_bits & _ENCRYPTED_FLAG for entry in entries):
        raise InputError(f"{path}: is protected by a password. Unpack it first.")
    check_size(path, sum(entry.file_size for entry in entries))
    names = [entry.filename for entry in entries if not entry.is_dir()]
    return sorted(name for name in names if not Path(name).name.startswith("."))


def members(path: Path, names: list[str] | None = None) -> Iterator[IO[bytes]]:
    """The unpacked content of a file, or of each of a zip's files (or only of `names`)."""
    meter = _Meter(path)
    if not _is_zip(path):
        check_size(path, path.stat().st_size)
        with path.open("rb") as file:
            yield _unpacked(file, meter, depth=0)
        return
    if names is None:
        names = zip_names(path)
    with _damage_named(path), zipfile.ZipFile(path) as archive:
        for name in names:
            with archive.open(name) as member:
                yield _unpacked(member, meter, depth=1)


def named_members(path: Path, ending: str) -> Iterator[tuple[str, IO[bytes]]]:
    """A zip's files with this ending, or all if none has it. A file that is no zip has an empty name."""
    names = zip_names(path)
    names = [name for name in names if name.lower().endswith(ending)] or names
    return zip(names or [""], members(path, names), strict=False)


def opening(path: Path, name: str | None = None) -> bytes:
    """The unpacked start of a file, or of a file in a zip. Dropping zero bytes makes UTF-16 look like ASCII."""
    for stream in members(path, [name] if name else zip_names(path)[:1]):
        return stream.read(_OPENING_BYTES).replace(b"\0", b"")
    return b""


def is_packed(path: Path) -> bool:
    return _is_zip(path) or _decompressor(first_bytes(path, _MARK_BYTES)) is not None


def _decompressor(start: bytes) -> Callable[[Any], Any] | None:
    return next((opener for mark, opener in _COMPRESSIONS.items() if re.match(mark, start)), None)


def _is_zip(path: Path) -> bool:
    return first_bytes(path, len(ZIP_MARK)) == ZIP_MARK


@dataclass
class _Meter:
    """Counts what all of a file's members unpack to, since an archive may understate its size."""

    path: Path
    unpacked_bytes: int = 0

    def add(self, count: int) -> None:
        self.unpacked_bytes += count
        check_size(self.path, self.unpacked_bytes)


class _MeteredStream(io.RawIOBase):
    def __init__(self, stream: Any, meter: _Meter) -> None:
        self.stream = stream
        self.meter = meter

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with _damage_named(self.meter.path):
            count = self.stream.readinto(buffer)
        self.meter.add(count)
        return count


def _unpacked(stream: Any, meter: _Meter, *, depth: int) -> IO[bytes]:
    """`depth` is the number of archives that `stream` is already inside."""
    with _damage_named(meter.path):
        start = stream.peek(_MARK_BYTES)
    decompress = _decompressor(start)
    if decompress and depth < limits.MAX_ARCHIVE_DEPTH:
        return _unpacked(decompress(stream), meter, depth=depth + 1)
    if decompress or start.startswith(ZIP_MARK):
        raise InputError(f"{meter.path}: holds archives within archives. Unpack it first.")
    return io.BufferedReader(_MeteredStream(stream, meter), _BUFFER_BYTES)


@contextmanager
def _damage_named(path: Path) -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, NotImplementedError) as error:
        if getattr(error, "errno", None):  # the system's fault, and not the archive's
            raise
        raise InputError(f"{path}: the archive is damaged or cut short ({error}). Export or copy it again.") from None
