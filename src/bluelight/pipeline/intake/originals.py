"""Hash a user's file, and keep a copy of it under DVC."""

import hashlib
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from bluelight.errors import InputError
from bluelight.files.atomic import atomic_path, flush_to_disk
from bluelight.pipeline.dag.repo import track
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.progress import progress

_BLOCK_BYTES = 8 << 20


class Original(NamedTuple):
    path: Path
    state: tuple[int, int]  # before it was hashed
    sha256: str  # by which the catalogue knows it

    @classmethod
    def of(cls, path: Path) -> "Original":
        state = _state(path)
        sha256 = hashlib.sha256()
        for block in _blocks(path, "Hashing"):
            sha256.update(block)
        return cls(path, state, sha256.hexdigest())

    def require_unchanged(self) -> None:
        """Or its hash, its rows and its copy would not be of the same bytes."""
        if _state(self.path) != self.state:
            raise InputError(
                f"{self.path}: changed while it was being read, so nothing was taken. Ingest it once it is complete."
            )


def _state(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


Store = Callable[[Original, Path], None]


@contextmanager
def storing(workspace: Workspace) -> Iterator[Store]:
    """A function that has a file copied to a path, in the background. No copy appears unless the block succeeds."""
    originals = []
    copying: dict[Path, Future[str]] = {}
    with ExitStack() as all_or_none, ThreadPoolExecutor(1) as beside:

        def store(original: Original, stored: Path) -> None:
            originals.append(original)
            copying[stored] = beside.submit(_copy, original.path, all_or_none.enter_context(atomic_path(stored)))

        yield store
        known_md5 = {stored: copy.result() for stored, copy in copying.items()}
        for original in originals:
            original.require_unchanged()
    track(workspace, list(known_md5), known_md5=known_md5)


def _copy(source: Path, target: Path) -> str:
    """Returns the hash by which DVC knows it."""
    md5 = hashlib.md5(usedforsecurity=False)
    with target.open("wb") as stream:
        for block in _blocks(source, "Storing"):
            md5.update(block)
            stream.write(block)
    flush_to_disk(target)  # now, while the rows keep the cores busy
    return md5.hexdigest()


def _blocks(path: Path, action: str) -> Iterator[memoryview]:
    """Each is overwritten by the next."""
    buffer = memoryview(bytearray(_BLOCK_BYTES))
    megabytes = path.stat().st_size >> 20
    with path.open("rb") as stream, progress(f"{action} {path.name}", total=megabytes, unit=" MB") as bar:
        while size := stream.readinto(buffer):
            yield buffer[:size]
            bar.update(size >> 20)
