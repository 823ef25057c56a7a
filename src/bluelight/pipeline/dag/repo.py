"""Drive DVC: version files, find the stale stages, and run them."""

import json
import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import chdir, contextmanager
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

from bluelight.errors import InputError, RunError
from bluelight.files.atomic import PARTIAL_PREFIX, write_text
from bluelight.pipeline.dag.git import tell_dvc_of_git
from bluelight.pipeline.dag.records import parsing_each_text_once, record_in_lock
from bluelight.pipeline.dag.recovery import failing_on_a_full_disk, remove_broken_records, remove_unfinished_runs
from bluelight.pipeline.dag.stages import execute_stage
from bluelight.pipeline.workspace.environment import environment, path_with_scripts
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.remembered import remembered_yaml

log = logging.getLogger(__name__)
FOLDER_SUFFIX = ".dir"  # of the hash of a folder
_EXTRAS = ("s3", "azure", "ssh")


@contextmanager
def _dvc_context(workspace: Workspace) -> Iterator[None]:
    from dvc.exceptions import CacheLinkError, ConfirmRemoveError, DvcException

    logging.getLogger("dvc").setLevel(logging.ERROR)
    site_cache = str(workspace.private("dvc"))
    with chdir(workspace.root), environment(PATH=path_with_scripts(), DVC_SITE_CACHE_DIR=site_cache):
        try:
            with failing_on_a_full_disk(), parsing_each_text_once():
                yield
        except (CacheLinkError, ConfirmRemoveError) as error:  # DVC's words for a copy that failed
            raise RunError(f"DVC could not store a file. Is the disk full? It says: {error}") from error
        except DvcException as error:
            cause = f": {error.__cause__}" if error.__cause__ else ""
            raise RunError(f"DVC: {error}{cause}") from error


@contextmanager
def open_repo(workspace: Workspace) -> Iterator[Any]:
    from dvc.repo import Repo

    with _dvc_context(workspace):
        tell_dvc_of_git(workspace)
        with Repo(str(workspace.root)) as repo:
            yield repo


def init_repo(workspace: Workspace) -> None:
    from dvc.repo import Repo

    if not (workspace.root / ".dvc").is_dir():
        has_git = (workspace.root / ".git").exists()
        with _dvc_context(workspace):
            Repo.init(str(workspace.root), no_scm=not has_git).close()
        write_text(workspace.root / ".dvcignore", f"{PARTIAL_PREFIX}*\n.bluelight\n.venv\nmlruns\n")
    with open_repo(workspace) as repo, repo.config.edit() as config:
        config["core"].update(analytics=False, check_update=False)


def track(workspace: Workspace, paths: Sequence[Path], *, known_md5: Mapping[Path, str] | None = None) -> None:
    """DVC does not hash again the files in `known_md5`."""
    from dvc_data.hashfile.hash_info import HashInfo

    if paths:
        with open_repo(workspace) as repo:
            for path, md5 in (known_md5 or {}).items():
                repo.state.save(str(path), repo.fs, HashInfo("md5", md5))
            # Unless the user has asked for links, DVC would only copy each file back over itself.
            relink = "type" in repo.config["cache"]
            repo.add([str(path.relative_to(workspace.root)) for path in paths], relink=relink)


def plan_stages(workspace: Workspace) -> list[str]:
    """The stale stages and all that follow them, in the order to run them. Cheap checks come before long work."""
    with open_repo(workspace) as repo:
        graph = repo.index.graph
        stale = set(repo.status())
        needs = {stage: list(graph.successors(stage)) for stage in graph}  # DVC's edges point to a stage's inputs
        depth: dict[Any, int] = {}  # of each planned stage: 1 if it waits for no other
        for stage in TopologicalSorter(needs).static_order():
            if not stage.cmd:  # DVC counts a tracked file as a stage too
                continue
            depths_before = [depth[earlier] for earlier in needs[stage] if earlier in depth]
            if depths_before or stage.addressing in stale:
                depth[stage] = 1 + max(depths_before, default=0)
        in_order = sorted(depth, key=lambda stage: (depth[stage], stage.addressing))
        return [stage.addressing for stage in in_order]


def paths_behind_stages(workspace: Workspace) -> list[str] | None:
    """The files and folders by which DVC tells what is stale. None if it also goes by others, such as a URL."""
    with open_repo(workspace) as repo:
        stages = [stage for stage in repo.index.stages if stage.cmd]
        entries = [entry for stage in stages for entry in (*stage.deps, *stage.outs)]
        has_one_dag = all(stage.relpath == "dvc.yaml" for stage in stages)
        if not has_one_dag or not all(getattr(entry, "protocol", None) == "local" for entry in entries):
            return None
        paths = {entry.fs_path for entry in entries if not Path(entry.fs_path).is_relative_to(workspace.data)}
        variables = remembered_yaml(workspace.root / "dvc.yaml").get("vars", [])
        paths |= {str(workspace.root / entry.partition(":")[0]) for entry in variables if isinstance(entry, str)}
        return sorted({*paths, repo.cache.local.path, *repo.config.files.values()})


def run_stage(workspace: Workspace, name: str) -> bool:
    """Run one stage, or restore it from DVC's cache. False if it turned out to be up to date.

    Our own stages run in this process and are then committed, which saves seconds of imports on each.
    """
    with open_repo(workspace) as repo:
        stage = repo.stage.get_target(name)
        command = stage.cmd.split() if isinstance(stage.cmd, str) else []
        if command[:2] != ["bluelight", "stage"]:
            return bool(repo.reproduce(name, single_item=True))  # it takes DVC's lock itself
        with repo.lock:
            return _run_own_stage(workspace, repo, stage, arguments=command[2:])


def _run_own_stage(workspace: Workspace, repo: Any, stage: Any, *, arguments: list[str]) -> bool:
    from dvc.stage.cache import RunCacheNotFoundError

    if not stage.changed():
        return False
    try:
        stage.remove_outs(ignore_remove=False, force=False)
        repo.stage_cache.restore(stage)
        log.info("  restored from DVC's cache")
    except RunCacheNotFoundError:
        execute_stage(workspace, *arguments)
    stage.save()
    stage.commit()
    record_in_lock(stage)
    return True


def folder_listing(store: Any, digest: str) -> dict[str, str] | None:
    """A folder's files and their hashes, from DVC's cache or a remote. None for a file, or if the store lacks it."""
    path = store.oid_to_path(digest)
    if not digest.endswith(FOLDER_SUFFIX) or not store.fs.exists(path):
        return None
    return {entry["relpath"]: entry["md5"] for entry in json.loads(store.fs.cat_file(path))}


def recover(workspace: Workspace) -> None:
    """Call it with the workspace locked."""
    untracked = remove_broken_records(workspace)
    with open_repo(workspace) as repo:
        remove_unfinished_runs(Path(repo.stage_cache.cache_dir))
    track(workspace, untracked)


def check_remote(workspace: Workspace) -> None:
    """Better to learn of a missing package before the long work than after it."""
    with open_repo(workspace) as repo:
        name = repo.config["core"].get("remote")
        if name:
            with remote_errors(repo, name):
                repo.cloud.get_remote(name)


def has_remote(workspace: Workspace) -> bool:
    with open_repo(workspace) as repo:
        return bool(repo.config["core"].get("remote"))


def push(workspace: Workspace) -> bool:
    """Send new data to the default remote. False if there is none."""
    with open_repo(workspace) as repo:
        name = repo.config["core"].get("remote")
        if name:
            with remote_errors(repo, name):
                repo.push()
            log.info("Pushed the data to the DVC remote.")
        return bool(name)


@contextmanager
def remote_errors(repo: Any, name: str, *, advice: str = "or set tracking.push to false") -> Iterator[None]:
    from dvc.fs import RemoteMissingDepsError

    try:
        yield
    except (ImportError, RemoteMissingDepsError):
        scheme, _, _ = repo.config["remote"][name]["url"].partition(":")
        extra = f"bluelight-mobility[{scheme}]" if scheme in _EXTRAS else f"dvc[{scheme}]"
        raise InputError(f"the DVC remote {name} needs more packages. Run `pip install '{extra}'`, {advice}.") from None
    except Exception as error:  # each kind of storage has a library, with errors of its own
        cause = f"{type(error).__name__}: {error}"
        raise RunError(
            f"the DVC remote {name} cannot be used ({cause}). Check it with `dvc push`, {advice}."
        ) from error
