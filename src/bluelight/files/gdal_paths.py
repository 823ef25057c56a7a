"""pyogrio reads a path as a URL, in which some characters have meanings of their own."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_SPECIAL = re.compile(r"[!;?]")


@contextmanager
def plain_path(path: Path) -> Iterator[Path]:
    """The file, with the others of its stem beside it, at a path that has no such character."""
    path = path.resolve()
    if not _SPECIAL.search(str(path)):
        yield path
        return
    with tempfile.TemporaryDirectory() as scratch:
        for file in path.parent.iterdir():
            if file.stem == path.stem:
                Path(scratch, _SPECIAL.sub("_", file.name)).symlink_to(file)
        yield Path(scratch, _SPECIAL.sub("_", path.name))
