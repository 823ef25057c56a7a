"""Restore a run's data and params into an empty folder, and check that they give the same scores."""

import logging
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from bluelight.errors import InputError
from bluelight.files.atomic import read_json
from bluelight.pipeline.dag.repo import init_repo, open_repo, plan_stages, run_stage
from bluelight.pipeline.dag.versions import STAGE_CODE, write_versions
from bluelight.pipeline.intake.parts import sync_places
from bluelight.pipeline.tracking.registry import Registry
from bluelight.pipeline.tracking.store import connect
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import flatten

log = logging.getLogger(__name__)
_TOLERANCE = 1e-6


def reproduce(folder: str | Path, run: str, target: str | Path) -> dict[str, tuple[float | None, float | None]]:
    """`run` is a run id, a model version or an alias. Returns the scores that differ: then, and now."""
    source, copy = Workspace.open(folder), Workspace(target)
    if copy.root.exists() and (copy.root.is_file() or any(copy.root.iterdir())):
        raise InputError(f"{target}: is not empty. Give a new folder.")
    with connect(source) as client, tempfile.TemporaryDirectory() as scratch:
        if len(run) != 32:
            run = Registry(client, source, source.params().tracking.model_name).find(run).run_id
        experiments = [experiment.experiment_id for experiment in client.search_experiments()]
        found = client.search_runs(experiments, f"attributes.run_id = '{run}'") if run.isalnum() else []
        run = found[0].data.tags.get("mlflow.parentRunId", run) if found else ""
        if not run or not client.list_artifacts(run, "recipe"):
            raise InputError("there is no such training run. `bluelight status` lists them.")
        logged = flatten(read_json(Path(client.download_artifacts(run, "tables/scores.json", scratch))))
        shutil.copytree(client.download_artifacts(run, "recipe", scratch), copy.root, dirs_exist_ok=True)

    (copy.root / "dvc.lock").unlink()  # so that every stage is worked out anew
    versions = {name: copy.data / "versions" / f"{name}.json" for name in STAGE_CODE}
    code_then = {name: read_json(path)["code"] for name, path in versions.items() if path.exists()}
    with copy.locked():
        write_versions(copy, read_json(copy.overrides_file) | {"cluster.scheduler": None})
        if changed := [name for name, code in code_then.items() if read_json(versions[name])["code"] != code]:
            log.warning(f"The code behind {', '.join(changed)} has changed since that run, so its scores may differ.")
        _restore_data(source, copy)
        sync_places(copy, Catalogue.load(copy))
        for stage in plan_stages(copy):
            log.info(stage)
            run_stage(copy, stage)
    again = flatten(read_json(copy.data / "scores.json"))
    return {
        key: (logged.get(key), again.get(key))
        for key in logged
        if key not in again or abs(again[key] - logged[key]) > _TOLERANCE * max(1, abs(logged[key]))
    }


def _restore_data(source: Workspace, copy: Workspace) -> None:
    """Pull from the source's cache, which DVC can read as a remote, and then from its real remote."""
    with open_repo(source) as repo:
        remotes = {"source-cache": {"url": repo.cache.local_cache_dir}}
        if default := repo.config["core"].get("remote"):
            remotes[default] = dict(repo.config["remote"][default])
    init_repo(copy)
    with open_repo(copy) as repo, repo.config.edit("local") as config:
        config["remote"].update(remotes)
    pointers = [str(path.relative_to(copy.root)) for path in copy.data.rglob("*.dvc")]
    with open_repo(copy) as repo:
        from dvc.exceptions import DownloadError

        for name in remotes:
            with suppress(DownloadError):  # what one remote lacks the next may hold; the checkout has the last word
                repo.fetch(pointers, remote=name)
        repo.checkout(pointers)
