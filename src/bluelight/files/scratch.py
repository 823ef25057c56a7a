"""Bytes that may be too many to hold in memory: those of a file, or those set aside in a scratch file."""

import os
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from bluelight.errors import RunError
from bluelight.files import limits

_IN_MEMORY_BYTES = 8 << 20


@dataclass(frozen=True)
class Content:
    """Is sliced like `bytes`, and reads only the slice."""

    read_at: Callable[[int, int], bytes]  # from an offset, a number of bytes
    size: int

    @classmethod
    def of_bytes(cls, content: bytes) -> "Content":
        return cls(lambda offset, count: content[offset : offset + count], len(content))

    @classmethod
    def of_file(cls, path: Path) -> "Content":
        def read_at(offset: int, count: int) -> bytes:
            with path.open("rb") as stream:
                stream.seek(offset)
                return stream.read(count)

        return cls(read_at, path.stat().st_size)

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, span: slice) -> bytes:
        start, stop, _ = span.indices(self.size)
        return self.read_at(start, max(0, stop - start))

    def blocks(self, start: int = 0, stop: int | None = None) -> Iterator[bytes]:
        stop = self.size if stop is None else stop
        for offset in range(start, stop, limits.BLOCK_BYTES):
            yield self[offset : min(offset + limits.BLOCK_BYTES, stop)]

    def holds(self, byte: bytes, *, start: int = 0) -> bool:
        return any(byte in block for block in self.blocks(start))

    def line_at(self, offset: int) -> int:
        return 1 + sum(block.count(b"\n") for block in self.blocks(stop=offset))


class Scratch:
    """A temporary file, which a small table never needs. It has no name, so not even a kill leaves it behind."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._lock = threading.RLock()
        weakref.finalize(self, _discard, self._file)

    def keep(self, pieces: Iterable[bytes]) -> Content:
        """The pieces, end to end."""
        with self._lock:
            start = self._file.seek(0, os.SEEK_END)
            size = sum(map(self._append, pieces))
        return Content(lambda offset, count: self._read_at(start + offset, count), size)

    def _append(self, piece: bytes) -> int:
        try:
            self._file.seek(0, os.SEEK_END)
            self._file.write(piece)
            self._file.flush()
        except OSError as error:
            raise RunError(
                f"cannot write a temporary file in {tempfile.gettempdir()} ({error.strerror}). Reading a large table "
                "needs room there. Free some, or set TMPDIR to another folder."
            ) from error
        return len(piece)

    def _read_at(self, offset: int, count: int) -> bytes:
        with self._lock:
            self._file.seek(offset)
            return self._file.read(count)


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # on a full disk, closing tries the failed write again
        file.close()
