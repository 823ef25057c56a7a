"""After the stages: see that the model is registered and judged, and act on the verdict."""

import hashlib
import json
import time
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from bluelight.errors import InputError
from bluelight.files.atomic import read_json
from bluelight.pipeline.dag.records import read_lock
from bluelight.pipeline.dag.repo import plan_stages
from bluelight.pipeline.release import verdicts
from bluelight.pipeline.release.drawing import Drawing
from bluelight.pipeline.release.judging import compare_version
from bluelight.pipeline.release.outcome import Outcome
from bluelight.pipeline.release.registration import register_new_version
from bluelight.pipeline.tracking.listing import CHAMPION, list_versions
from bluelight.pipeline.tracking.registry import Registry, open_registry
from bluelight.pipeline.tracking.store import is_own_store
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params

_MAX_UNDECIDED = 12


def judge_and_register(
    workspace: Workspace,
    overrides: Mapping[str, Any] | None = None,
    *,
    promote: bool = True,
    started_s: float | None = None,
) -> Outcome:
    params = workspace.params(overrides)
    scores = read_json(workspace.scores_file)
    fingerprint = _fingerprint(workspace)
    with ExitStack() as stack:
        drawing = stack.enter_context(Drawing(workspace, params))
        if _surely_has_no_champion(workspace, params):
            drawing.start()  # otherwise it starts once the champion is scored, which takes both cores and much memory
        registry = stack.enter_context(open_registry(workspace, params.tracking.model_name))
        version = _same_model(registry, fingerprint)
        if version is None:
            started_s = started_s or time.time()
            version = register_new_version(registry, params, fingerprint, drawing, promote=promote, started_s=started_s)
        elif _needs_judging_again(registry, version, params, promote=promote):
            version = _judge_again(registry, version, params, promote=promote)
        if "action" in version.tags:
            verdict = verdicts.UNCHANGED
            sentence = verdicts.sentence_on_nothing_new(int(version.version))
        else:
            verdict = version.tags["verdict"]
            sentence = verdicts.sentence_on(version)
            if promote and verdict in (verdicts.REFUSED, verdicts.UNDECIDED):
                sentence += _settle_undecided(registry, params, before=int(version.version))
            verdicts.carry_out(registry, version, params, promote=promote)
    return Outcome(verdict, sentence, version=int(version.version), run_id=version.run_id, scores=scores)


def judge(folder: str | Path, model: str | int | None = None, *, promote: bool = True) -> str:
    """Put a version, by default the newest, through the gate again, with today's settings and journeys.

    Returns the verdict and its reason. Without `promote`, nothing is changed.
    """
    workspace = Workspace.open(folder)
    params = workspace.params()
    with workspace.locked(), open_registry(workspace) as registry:
        version = registry.find(model or max((int(each.version) for each in registry.versions()), default=1))
        if _is_champion(registry, version):
            raise InputError(f"version {version.version} is the champion. Name another, from `bluelight status`.")
        if "split" in plan_stages(workspace):
            raise InputError(f"{workspace.root}: its journeys are out of date. Run `bluelight train` first.")
        if not promote:
            comparison = compare_version(registry, version, params)
            verdict = verdicts.verdict_of(comparison, params, promote=False)
            return f"Version {version.version}. {verdict.capitalize()}: {comparison.reason}."
        version = _judge_again(registry, version, params, promote=True)
        verdicts.carry_out(registry, version, params, promote=True)
        return verdicts.sentence_on(version)


def _surely_has_no_champion(workspace: Workspace, params: Params) -> bool:
    """Only the workspace's own store can be asked without waiting for MLflow to load."""
    return is_own_store(workspace) and CHAMPION not in list_versions(workspace, params.tracking.model_name).aliases


def _fingerprint(workspace: Workspace) -> str:
    """Equal only for the same model with the same scores."""
    stages = read_lock(workspace.root / "dvc.lock")["stages"]
    hashes = [out["md5"] for name in ("fit", "evaluate", "refit") for out in stages[name]["outs"]]
    return hashlib.sha256(json.dumps(hashes).encode()).hexdigest()[:16]


def _same_model(registry: Registry, fingerprint: str) -> Any:
    """The version that is this same model, if it is the newest or only trials are newer. Otherwise None."""
    for version in registry.versions():
        if version.tags.get("fingerprint") == fingerprint:
            return version
        if version.tags.get("action") != verdicts.TRIED:
            break
    return None


def _is_champion(registry: Registry, version: Any) -> bool:
    return registry.aliases().get(CHAMPION) == int(version.version)


def _needs_judging_again(registry: Registry, version: Any, params: Params, *, promote: bool) -> bool:
    """What a person did to a version stands. What the gate did stands until its settings change."""
    action = version.tags.get("action")
    settings = params.gate.model_dump_json()
    has_new_settings = version.tags.get("gate", settings) != settings
    if _is_champion(registry, version):
        return False
    if action is None:  # a killed run's, which may have had other aims
        return has_new_settings or not promote or version.tags["verdict"] == verdicts.PASSED
    if action == verdicts.TRIED:
        return promote or has_new_settings
    return promote and has_new_settings and action in (verdicts.REFUSED, verdicts.UNDECIDED, verdicts.AWAITING)


def _judge_again(registry: Registry, version: Any, params: Params, *, promote: bool) -> Any:
    """The version, with a new verdict that is still to be carried out."""
    comparison = compare_version(registry, version, params)
    verdict = verdicts.verdict_of(comparison, params, promote=promote)
    registry.client.update_model_version(
        registry.name, version.version, f"{verdict.capitalize()}: {comparison.reason}."
    )
    if "action" in version.tags and version.tags["action"] != verdicts.UNDECIDED:
        registry.client.delete_model_version_tag(registry.name, version.version, "action")
    registry.tag(version, **verdicts.verdict_tags(verdict, comparison, params))
    judged = registry.find(version.version)
    judged.tags.pop("action", None)  # an undecided one keeps it in MLflow, so that a kill leaves it undecided
    return judged


def _settle_undecided(registry: Registry, params: Params, *, before: int) -> str:
    """Judge the versions that wait for evidence, the newest first, until one passes. Returns what became of them."""
    champion = registry.aliases().get(CHAMPION, 0)
    waiting = [
        version
        for version in registry.versions()
        if champion < int(version.version) < before and version.tags.get("action") == verdicts.UNDECIDED
    ]
    sentences = ""
    for version in waiting[:_MAX_UNDECIDED]:
        judged = _judge_again(registry, version, params, promote=True)
        verdicts.carry_out(registry, judged, params, promote=True)
        if judged.tags["verdict"] != verdicts.UNDECIDED:
            sentences += f"\n{verdicts.sentence_on(judged)}"
        if judged.tags["verdict"] in (verdicts.PROMOTED, verdicts.AWAITING):
            break
    return sentences
