"""Restore a run's data and params into an empty folder, and check that they give the same scores."""

import logging
import shutil
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from bluelight.errors import InputError
from bluelight.evaluation.scores import Scores
from bluelight.files.atomic import atomic_path, read_json
from bluelight.files.yaml_files import read_yaml
from bluelight.pipeline.dag.repo import folder_listing, init_repo, open_repo, plan_stages, run_stage
from bluelight.pipeline.dag.versions import STAGE_CODE, write_versions
from bluelight.pipeline.intake.parts import sync_places
from bluelight.pipeline.tracking.registry import Registry, open_registry
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import flatten

log = logging.getLogger(__name__)
_TOLERANCE = 1e-6  # a share of the score, or an absolute amount for a score below 1
_RUN_ID_LENGTH = 32

Differences = dict[str, tuple[float | None, float | None]]


def reproduce(folder: str | Path, run: str, target: str | Path) -> Differences:
    """`run` is a run id, a model version or an alias. Returns the scores that differ: then, and now."""
    source = Workspace.open(folder)
    copy = Workspace(target)
    if copy.root.exists() and (copy.root.is_file() or any(copy.root.iterdir())):
        raise InputError(f"{target}: is not empty. Give a new folder.")
    logged_scores = _restore_recipe(source, run, copy)
    with copy.locked():
        _renew_versions(copy)
        _restore_data(source, copy)
        sync_places(copy, Catalogue.load(copy))
        for stage in plan_stages(copy):
            log.info(stage)
            run_stage(copy, stage)
    return differing_scores(logged_scores, read_json(copy.scores_file))


def differing_scores(then: Scores, now: Scores) -> Differences:
    """By `method.score`, those of `then` that have changed or gone."""
    scores_now = flatten(now)
    differences: Differences = {}
    for key, before in flatten(then).items():
        after = scores_now.get(key)
        if after is None or abs(after - before) > _TOLERANCE * max(1, abs(before)):
            differences[key] = (before, after)
    return differences


def _restore_recipe(source: Workspace, run: str, copy: Workspace) -> Scores:
    """Fill `copy` with the run's params, DAG and pointers to data. Returns the scores that the run logged."""
    with open_registry(source) as registry, tempfile.TemporaryDirectory() as scratch:
        run_id = _find_training_run(registry, run)
        scores_file = registry.client.download_artifacts(run_id, "tables/scores.json", scratch)
        scores = read_json(Path(scores_file))
        recipe = registry.client.download_artifacts(run_id, "recipe", scratch)
        _refuse_if_purged(source, Workspace(recipe), Workspace(recipe).months())
        shutil.copytree(recipe, copy.root, dirs_exist_ok=True)
    (copy.root / "dvc.lock").unlink()  # so that every stage is worked out anew
    return scores


def _purged_since(source: Workspace, recipe: Workspace) -> dict[str, str]:
    """By month, when."""
    before_the_run = Catalogue.load(recipe).purged
    return {month: when for month, when in Catalogue.load(source).purged.items() if before_the_run.get(month) != when}


def _refuse_if_purged(source: Workspace, recipe: Workspace, months: Iterable[str]) -> None:
    purged = _purged_since(source, recipe)
    lost = [f"{month} on {purged[month].partition('T')[0]}" for month in months if month in purged]
    if lost:
        raise InputError(
            f"that run cannot be redone, because positions that it used were purged: those of {', '.join(lost)}. Its "
            "model, scores and report are still in MLflow."
        )


def _find_training_run(registry: Registry, run: str) -> str:
    """The id of the run that holds the recipe. The child run of a method stands for its parent."""
    client = registry.client
    run_id = run if len(run) == _RUN_ID_LENGTH else registry.find(run).run_id
    experiments = [experiment.experiment_id for experiment in client.search_experiments()]
    if run_id.isalnum():  # any other character could break the query
        for found in client.search_runs(experiments, f"attributes.run_id = '{run_id}'"):
            parent_id = found.data.tags.get("mlflow.parentRunId", run_id)
            if client.list_artifacts(parent_id, "recipe"):
                return parent_id
    raise InputError("there is no such training run. `bluelight status` lists them.")


def _renew_versions(copy: Workspace) -> None:
    """Keep the run's overrides but work on this machine alone, and warn if the code is no longer the run's."""
    code_then = _code_hashes(copy)
    write_versions(copy, read_json(copy.overrides_file) | {"cluster.scheduler": None})
    code_now = _code_hashes(copy)
    changed = [stage for stage in code_then if code_then[stage] != code_now[stage]]
    if changed:
        log.warning(f"The code behind {', '.join(changed)} has changed since that run, so its scores may differ.")


def _code_hashes(workspace: Workspace) -> dict[str, str]:
    files = {stage: workspace.version_file(stage) for stage in STAGE_CODE}
    return {stage: read_json(path)["code"] for stage, path in files.items() if path.exists()}


def _restore_data(source: Workspace, copy: Workspace) -> None:
    """Pull from the source's cache, which DVC can read as a remote, and then from its real remote."""
    from dvc.exceptions import DownloadError

    with open_repo(source) as repo:
        remotes = {"source-cache": {"url": repo.cache.local_cache_dir}}
        default = repo.config["core"].get("remote")
        if default:
            remotes[default] = dict(repo.config["remote"][default])
    init_repo(copy)
    with open_repo(copy) as repo, repo.config.edit("local") as config:
        config["remote"].update(remotes)
    pointers = [str(path.relative_to(copy.root)) for path in copy.data.rglob("*.dvc")]
    with open_repo(copy) as repo:
        for name in remotes:
            with suppress(DownloadError):  # the next remote may have it; if none does, the checkout fails
                repo.fetch(pointers, remote=name)
        purged = _purged_since(source, copy)
        repo.checkout(pointers, allow_missing=bool(purged))  # the stages read neither raw files nor older months
        for name in remotes:
            _restore_responses(copy, repo, name)
    needed = [copy.data / "months" / f"{month}.parquet" for month in copy.log_months()]
    needed += [copy.response_month_file(month) for month in copy.response_months()]
    if not all(path.exists() for path in needed):  # a month holds the first rows of the next
        _refuse_if_purged(source, copy, purged)


def _restore_responses(copy: Workspace, repo: Any, remote: str) -> None:
    """File by file, since DVC fetches none of a folder from which a purge has taken some."""
    missing = [path for path in map(copy.response_month_file, copy.response_months()) if not path.exists()]
    if not missing:
        return
    store = repo.cloud.get_remote_odb(remote)
    listing = folder_listing(store, read_yaml(copy.response_months_pointer)["outs"][0]["md5"]) or {}
    for path in missing:
        if path.name in listing and store.exists(listing[path.name]):
            with atomic_path(path) as partial:
                store.fs.get_file(store.oid_to_path(listing[path.name]), str(partial))
