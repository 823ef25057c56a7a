"""Writes that happen whole or not at all."""

import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

PARTIAL_PREFIX = ".partial-"


@contextmanager
def atomic_path(target: Path) -> Iterator[Path]:
    """A path at which to write a file or folder, which replaces `target` if the block succeeds."""
    if target.exists() and not (target.is_file() or target.is_dir()):
        yield target  # a pipe or device cannot be replaced
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = _sibling(target)
    try:
        yield partial
        flush_to_disk(partial)
        _replace(target, partial)
    finally:
        remove(partial)


def _sibling(target: Path) -> Path:
    return target.with_name(f"{PARTIAL_PREFIX}{uuid.uuid4().hex[:8]}-{target.name}")


def flush_to_disk(path: Path) -> None:
    files = [path] if path.is_file() else filter(Path.is_file, path.rglob("*"))
    for file in files:
        with file.open("rb+") as stream:
            os.fsync(stream.fileno())


def _replace(target: Path, partial: Path) -> None:
    if partial.is_dir() and target.is_dir():
        # A rename cannot overwrite a folder that has files in it, so the old one is moved aside first.
        old = target.replace(_sibling(target))
        partial.replace(target)
        shutil.rmtree(old)
    else:
        partial.replace(target)


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8")


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, indent=2) + "\n")


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def copy_file(source: Path, target: Path) -> None:
    with atomic_path(target) as partial:
        shutil.copyfile(source, partial)
