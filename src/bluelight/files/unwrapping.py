"""Give other libraries a file as they expect it: unpacked, and at a path that holds no special character.

pyogrio reads a path as a URL, in which ! ; and ? have meanings of their own.
"""

import codecs
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from bluelight.files.archives import is_packed, members, zip_names

_PACKED_ENDING = re.compile(r"\.(gz|bz2|xz)$", re.IGNORECASE)


@contextmanager
def unwrapped(path: Path) -> Iterator[list[Path]]:
    """The file, or the files in a zip, in a folder that may be changed. A file's sidecars lie beside it."""
    with tempfile.TemporaryDirectory() as scratch:
        if is_packed(path):
            yield _extract(path, Path(scratch))
        else:
            yield [_link_with_sidecars(path.resolve(), Path(scratch))]


def recode_utf16(file: Path) -> None:
    """Turn an unwrapped file into UTF-8, if it is in UTF-16 as PowerShell saves text."""
    with file.open("rb") as stream:
        is_utf16 = stream.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    if is_utf16:
        text = file.read_text(encoding="utf-16")
        file.unlink()  # it may be a link to the user's own
        file.write_text(re.sub(r"^<\?xml[^>]*>", "", text), encoding="utf-8")


def _extract(path: Path, scratch: Path) -> list[Path]:
    names = zip_names(path)
    files = []
    for name, stream in zip(names or [path.name], members(path), strict=False):
        file = scratch.joinpath(*map(_harmless, PurePosixPath(_PACKED_ENDING.sub("", name)).parts))
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("wb") as target:
            shutil.copyfileobj(stream, target)
        files.append(file)
    return files


def _link_with_sidecars(path: Path, scratch: Path) -> Path:
    if path.suffix == ".gdbtable" and path.parent.suffix.lower() == ".gdb":  # a geodatabase is its whole folder
        folder = scratch / _harmless(path.parent.name)
        folder.symlink_to(path.parent)
        return folder / path.name
    for file in path.parent.iterdir():
        if file.stem == path.stem:
            (scratch / _harmless(file.name)).symlink_to(file)
    return scratch / _harmless(path.name)


def _harmless(name: str) -> str:
    """It cannot lead out of its folder either."""
    return re.sub(r"^\.\.$|[!;?/\\]", "_", name)
