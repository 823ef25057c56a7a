"""Open plain, gzipped and zipped files alike, within the limits."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from bluelight.errors import InputError
from bluelight.files import limits

GZIP_MARK, ZIP_MARK = b"\x1f\x8b", b"PK\x03\x04"


def require_file(path: Path) -> None:
    if not path.is_file():
        problem = "is a folder" if path.is_dir() else "no such file"
        raise InputError(f"{path}: {problem}. Give the path of a file.")


def first_bytes(path: Path, count: int = 4) -> bytes:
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


class _Metered(io.RawIOBase):
    """Counts what all of a file's members unpack to."""

    def __init__(self, path: Path, stream: Any, total: list[int]) -> None:
        self.path, self.stream, self.total = path, stream, total

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with damage_named(self.path):
            count = self.stream.readinto(buffer)
        self.total[0] += count
        check_size(self.path, self.total[0])
        return count


@contextmanager
def damage_named(path: Path) -> Iterator[None]:
    try:
        yield
    except (EOFError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, NotImplementedError) as error:
        raise InputError(f"{path}: the archive is damaged or cut short ({error}). Export or copy it again.") from None


def zip_names(path: Path) -> list[str]:
    """The real files in a zip, or none if it is no zip."""
    if first_bytes(path) != ZIP_MARK:
        return []
    with damage_named(path), zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
    if len(entries) > limits.MAX_ARCHIVE_MEMBERS:
        raise InputError(f"{path}: holds over {limits.MAX_ARCHIVE_MEMBERS:,} files. Split it.")
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError(f"{path}: is protected by a password. Unpack it first.")
    check_size(path, sum(entry.file_size for entry in entries))
    return sorted(
        entry.filename for entry in entries if not entry.is_dir() and not Path(entry.filename).name.startswith(".")
    )


def members(path: Path, names: list[str] | None = None) -> Iterator[IO[bytes]]:
    """The unpacked content of a file, or of each of a zip's files (or only of `names`)."""
    total = [0]

    def unpacked(stream: Any, depth: int) -> IO[bytes]:
        with damage_named(path):
            mark = stream.peek(4)[:4]
        if mark.startswith(GZIP_MARK) and depth < limits.MAX_ARCHIVE_DEPTH:
            return unpacked(gzip.GzipFile(fileobj=stream), depth + 1)
        if mark.startswith((GZIP_MARK, ZIP_MARK)):
            raise InputError(f"{path}: holds archives within archives. Unpack it first.")
        return io.BufferedReader(_Metered(path, stream, total), 1 << 20)

    if first_bytes(path) == ZIP_MARK:
        names = zip_names(path) if names is None else names
        with damage_named(path), zipfile.ZipFile(path) as archive:
            for name in names:
                with archive.open(name) as member:
                    yield unpacked(member, 1)
    else:
        check_size(path, path.stat().st_size)
        with path.open("rb") as file:
            yield unpacked(file, 0)
