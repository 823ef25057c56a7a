"""Hash a user's file, and keep a copy of it under DVC."""

import hashlib
import shutil
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from bluelight.errors import InputError
from bluelight.files.atomic import atomic_path
from bluelight.pipeline.dag.repo import track
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.progress import progress

_BLOCK_BYTES = 16 << 20


class Original(NamedTuple):
    path: Path
    state: tuple[int, int]  # before it was hashed
    sha256: str  # by which the catalogue knows it
    md5: str  # by which DVC does

    @classmethod
    def of(cls, path: Path) -> "Original":
        state = _state(path)
        sha256, md5 = hashlib.sha256(), hashlib.md5(usedforsecurity=False)
        megabytes = path.stat().st_size >> 20
        with path.open("rb") as stream, progress(f"Hashing {path.name}", total=megabytes, unit=" MB") as bar:
            while block := stream.read(_BLOCK_BYTES):
                sha256.update(block)
                md5.update(block)
                bar.update(len(block) >> 20)
        return cls(path, state, sha256.hexdigest(), md5.hexdigest())

    def require_unchanged(self) -> None:
        """Or its hashes, its rows and its copy would not be of the same bytes."""
        if _state(self.path) != self.state:
            raise InputError(
                f"{self.path}: changed while it was being read, so nothing was taken. Ingest it once it is complete."
            )


def _state(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def store_originals(workspace: Workspace, originals: Mapping[Path, Original]) -> None:
    """`originals` go by where each is to be kept."""
    with ExitStack() as all_or_none:
        for stored, original in progress("Storing", originals.items(), unit=" files"):
            shutil.copyfile(original.path, all_or_none.enter_context(atomic_path(stored)))
            original.require_unchanged()
    track(workspace, list(originals), known_md5={stored: original.md5 for stored, original in originals.items()})
