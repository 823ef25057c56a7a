"""DVC writes its own records in place, so a kill or a full disk can leave one that it cannot read again."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from bluelight.errors import RunError
from bluelight.pipeline.workspace.folder import Workspace

log = logging.getLogger(__name__)
_QUICK_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # only the shape is judged, so YAML 1.1 will do


def remove_broken_records(workspace: Workspace) -> list[Path]:
    """Call it with the workspace locked. Returns the data that must be tracked again.

    Nothing is lost: DVC's run cache knows what each stage made, and a pointer is only a hash of its data.
    """
    from dvc.schema import COMPILED_LOCKFILE_SCHEMA, COMPILED_SINGLE_STAGE_SCHEMA

    rwlock = workspace.root / ".dvc" / "tmp" / "rwlock"
    if rwlock.exists() and not _is_json(rwlock):
        _remove(rwlock)
    lock = workspace.root / "dvc.lock"
    if lock.exists() and _read(lock, COMPILED_LOCKFILE_SCHEMA) is None:
        _remove(lock)
    untracked = []
    for pointer in [*workspace.data.glob("*.dvc"), *workspace.data.glob("*/*.dvc")]:
        data = pointer.with_suffix("")
        outs = (_read(pointer, COMPILED_SINGLE_STAGE_SCHEMA) or {}).get("outs") or [{}]
        if not outs[0].get("path") or _is_cut_short(outs[0]["path"], data.name):
            _remove(pointer)
            untracked += [data] if data.exists() else []
    return untracked


@contextmanager
def failing_on_a_full_disk() -> Iterator[None]:
    """DVC's own databases take any error for a lock, and would try again for ever. They still wait for a real lock."""
    from dvc_data.hashfile.cache import Cache, Timeout  # type: ignore[attr-defined]

    transact = Cache._transact

    def transact_once(cache: Any, retry: bool = False, filename: str | None = None) -> Any:
        return transact(cache, False, filename)

    Cache._transact = transact_once
    try:
        yield
    except Timeout:
        raise RunError("DVC could not write to its database under .bluelight/. Is the disk full?") from None
    finally:
        Cache._transact = transact


def remove_unfinished_runs(run_cache: Path) -> None:
    """DVC takes the newest file in each folder of its run cache for a record, and fails if there is none."""
    for folder in run_cache.glob("*/*/"):
        for unfinished in folder.glob("*.tmp"):
            unfinished.unlink()
        if not any(folder.iterdir()):
            folder.rmdir()


def _is_cut_short(path: str, name: str) -> bool:
    """DVC writes the path last."""
    return path != name and name.startswith(path)


def _is_json(path: Path) -> bool:
    try:
        json.loads(path.read_bytes())
    except ValueError:
        return False
    return True


def _read(path: Path, schema: Any) -> Any:
    """None if DVC would refuse it."""
    try:
        content = yaml.load(path.read_bytes(), _QUICK_LOADER)
        schema(content)
    except OSError:
        raise
    except Exception:  # DVC's schema raises the errors of a library that we do not otherwise use
        return None
    return content


def _remove(path: Path) -> None:
    log.warning(f"{path} was left half written by an earlier run, so it is being made again.")
    path.unlink()
