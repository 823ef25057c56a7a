"""Drive DVC: version files, find the stale stages, and run them."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

from bluelight.errors import RunError
from bluelight.files.atomic import PARTIAL_PREFIX, write_text
from bluelight.pipeline.dag.stages import execute_stage
from bluelight.pipeline.workspace.environment import environment, path_with_scripts
from bluelight.pipeline.workspace.folder import Workspace

log = logging.getLogger(__name__)


@contextmanager
def _dvc_context(workspace: Workspace) -> Iterator[None]:
    from dvc.exceptions import DvcException

    logging.getLogger("dvc").setLevel(logging.ERROR)
    variables = {"PATH": path_with_scripts(), "DVC_SITE_CACHE_DIR": str(workspace.private("dvc"))}
    with chdir(workspace.root), environment(**variables):
        try:
            yield
        except DvcException as error:
            raise RunError(f"DVC: {error}" + (f": {error.__cause__}" if error.__cause__ else "")) from error


@contextmanager
def open_repo(workspace: Workspace) -> Iterator[Any]:
    from dvc.repo import Repo

    with _dvc_context(workspace), Repo(str(workspace.root)) as repo:
        yield repo


def init_repo(workspace: Workspace) -> None:
    from dvc.repo import Repo

    if not (workspace.root / ".dvc").is_dir():
        with _dvc_context(workspace):
            Repo.init(str(workspace.root), no_scm=not (workspace.root / ".git").exists()).close()
        write_text(workspace.root / ".dvcignore", f"{PARTIAL_PREFIX}*\n.bluelight\n.venv\nmlruns\n")
    with open_repo(workspace) as repo, repo.config.edit() as config:
        config["core"].update(analytics=False, check_update=False)


def track(workspace: Workspace, paths: Sequence[Path]) -> None:
    if paths:
        with open_repo(workspace) as repo:
            repo.add([str(path.relative_to(workspace.root)) for path in paths])


def plan_stages(workspace: Workspace) -> list[str]:
    """The stale stages and all that follow them, in the order to run them. Cheap checks come before long work."""
    with open_repo(workspace) as repo:
        graph, stale = repo.index.graph, set(repo.status())
        planned: dict[Any, int] = {}  # by stage, its depth in the DAG
        for stage in TopologicalSorter({stage: graph.successors(stage) for stage in graph}).static_order():
            if stage.cmd and (
                stage.addressing in stale or any(before in planned for before in graph.successors(stage))
            ):
                planned[stage] = 1 + max((planned.get(before, 0) for before in graph.successors(stage)), default=0)
        return [stage.addressing for stage in sorted(planned, key=lambda stage: (planned[stage], stage.addressing))]


def run_stage(workspace: Workspace, name: str) -> bool:
    """Run one stage, or restore it from DVC's cache. False if it turned out to be up to date.

    Our own stages run in this process and are then committed, which saves seconds of imports on each.
    """
    from dvc.stage.cache import RunCacheNotFoundError

    with open_repo(workspace) as repo, repo.lock:
        stage = repo.stage.get_target(name)
        command = stage.cmd.split() if isinstance(stage.cmd, str) else []
        if command[:2] != ["bluelight", "stage"]:
            return bool(repo.reproduce(name, single_item=True))
        if not stage.changed():
            return False
        try:
            stage.remove_outs(ignore_remove=False, force=False)
            repo.stage_cache.restore(stage)
            log.info("  restored from DVC's cache")
        except RunCacheNotFoundError:
            execute_stage(workspace, *command[2:])
        stage.save()
        stage.commit()
        stage.dump(update_pipeline=False)
        return True


def push(workspace: Workspace) -> bool:
    """Send new data to the default remote. False if there is none."""
    with open_repo(workspace) as repo:
        if repo.config["core"].get("remote"):
            repo.push()
            return True
        return False
