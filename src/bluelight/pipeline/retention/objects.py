"""Find and remove the objects in DVC's cache and remotes that hold a month's positions.

`dvc gc` would take all history with it, and on a shared remote other people's data too. So each object is named.
"""

import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow
import pyarrow.parquet
from ruamel.yaml import YAML

from bluelight.errors import InputError
from bluelight.files.atomic import write_text
from bluelight.files.yaml_files import read_yaml
from bluelight.pipeline.dag.repo import FOLDER_SUFFIX, folder_listing, open_repo, remote_errors
from bluelight.pipeline.retention.paths import may_hold
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import Workspace

_MONTH_COLUMNS = {"source", "order", "line"}
Record = tuple[str, str]  # a path from the workspace's root, and a hash that it has had


def records_in(root: Path) -> list[Record]:
    """From the dvc.lock and pointers of a workspace, or of a run's recipe."""
    lock = root / "dvc.lock"
    stages = read_yaml(lock).get("stages", {}) if lock.exists() else {}
    records = [record for stage in stages.values() for record in _outs(stage)]
    for pointer in (root / "data").rglob("*.dvc"):
        records += _outs(read_yaml(pointer), folder=f"{pointer.parent.relative_to(root).as_posix()}/")
    return records


def _outs(stage: dict[str, Any], folder: str = "") -> list[Record]:
    return [(folder + out["path"], str(out["md5"])) for out in stage.get("outs", []) if "md5" in out]


def find_objects(
    workspace: Workspace, catalogue: Catalogue, months: Sequence[str], *, raw_files: list[Path], logged: list[Record]
) -> set[str]:
    """`raw_files` are to go, and `logged` are the records of past runs, which outlive a cache that is lost."""
    raw_paths = {path.relative_to(workspace.root).as_posix() for path in raw_files}
    with open_repo(workspace) as repo:
        cache = repo.cache.local
        records = {*logged, *records_in(workspace.root), *_run_cache_records(Path(repo.stage_cache.cache_dir))}
        found = set(_assembled_months(cache, catalogue, months))
        for path, digest in records:
            files = folder_listing(cache, digest)
            is_unknown_mixture = path == "data/response_months" and files is None
            if path in raw_paths or may_hold(path, months) or is_unknown_mixture:
                found.add(digest)
            for name, file_digest in (files or {}).items():
                if may_hold(f"{path}/{name}", months):
                    found.add(file_digest)
    return found


def _run_cache_records(folder: Path) -> Iterator[Record]:
    """Every run of a stage, those of `dvc repro` and `dvc exp run` too."""
    for entry in folder.glob("*/*/*"):
        with suppress(InputError):  # one that a kill cut short was written before any of its objects
            yield from _outs(read_yaml(entry))


def _assembled_months(cache: Any, catalogue: Catalogue, months: Sequence[str]) -> Iterator[str]:
    """No record names a month that was corrected before any run used it, so it is known by its rows."""
    names = [file.name for file in catalogue.files]
    for digest in cache.all():
        path = cache.oid_to_path(digest)
        try:
            columns = set(pyarrow.parquet.read_schema(path).names)
        except pyarrow.ArrowInvalid:
            continue
        time_column = "depart" if "depart" in columns else "time"
        if columns >= {*_MONTH_COLUMNS, time_column}:
            rows = pd.read_parquet(path, columns=["source", time_column])
            held = rows[time_column].to_numpy("datetime64[us]").astype("datetime64[M]")
            if rows.source.isin(names).all() and any(str(month) in months for month in pd.unique(held)):
                yield digest


def _with_contents(store: Any, digests: Iterable[str]) -> set[str]:
    return {each for digest in digests for each in (digest, *(folder_listing(store, digest) or {}).values())}


def forget_stages(workspace: Workspace, months: Sequence[str]) -> None:
    """Take out of dvc.lock the stages whose outputs are going, so that `dvc push` and `pull` do not ask for them."""
    path = workspace.root / "dvc.lock"
    if not path.exists():
        return
    yaml = YAML()
    lock = yaml.load(path.read_text(encoding="utf-8"))
    for name, stage in list(lock.get("stages", {}).items()):
        if any(may_hold(out, months) for out, _ in _outs(stage)):
            del lock["stages"][name]
    text = io.StringIO()
    yaml.dump(lock, text)
    write_text(path, text.getvalue())


def remote_names(workspace: Workspace) -> list[str]:
    with open_repo(workspace) as repo:
        return sorted(repo.config["remote"])


def remove_objects(workspace: Workspace, digests: Sequence[str]) -> None:
    """Any that the workspace uses now is spared, since it was made without the purged months."""
    from dvc_data.hashfile.db import get_index

    in_use = [digest for _, digest in records_in(workspace.root)]
    with open_repo(workspace) as repo:
        spared = _with_contents(repo.cache.local, in_use)
        _remove_from(repo.cache.local, set(digests) - spared, spared)
        for name in sorted(repo.config["remote"]):
            with remote_errors(repo, name, advice="and then run `bluelight purge`, since it still holds positions"):
                store = repo.cloud.get_remote_odb(name)
                _remove_from(store, set(digests) - spared, spared | _with_contents(store, in_use))
                with closing(get_index(store)) as index:  # DVC's memory of what the remote holds
                    index.clear()


def _remove_from(store: Any, digests: set[str], spared: set[str]) -> None:
    present = store.oids_exist(_with_contents(store, digests) - spared)
    folders = [digest for digest in present if digest.endswith(FOLDER_SUFFIX)]
    files = [digest for digest in present if not digest.endswith(FOLDER_SUFFIX)]
    for batch in (files, folders):  # a listing goes last, so that a second attempt can still find its files
        if batch:
            store.fs.remove([store.oid_to_path(digest) for digest in batch])
    if store.fs.protocol in ("local", "ssh") and store.fs.exists(store.path):  # a bucket takes a file whole
        for half_copied in [path for path in store.fs.find(store.path) if path.endswith(".tmp")]:
            store.fs.remove(half_copied)
