"""After the stages: judge the new model against the champion, log it, register it and act on the verdict."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bluelight.evaluation.comparison import Comparison, GateSettings, compare_with_champion
from bluelight.evaluation.drift import ChampionMae
from bluelight.evaluation.scores import Scores
from bluelight.files.atomic import read_json
from bluelight.files.times import epoch_seconds
from bluelight.models.model import Model
from bluelight.pipeline.tracking.packaging import log_model
from bluelight.pipeline.tracking.registry import CHALLENGER, CHAMPION, SCORED_MODEL, Registry, open_registry
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params, read_yaml

PROMOTED = "promoted"
REFUSED = "refused"
AWAITING = "awaiting approval"
UNCHANGED = "unchanged"


@dataclass(frozen=True)
class Outcome:
    verdict: str  # promoted, refused, awaiting approval, or unchanged when there was nothing new
    sentence: str
    version: int
    run_id: str
    scores: Scores


def judge_and_register(workspace: Workspace, overrides: Mapping[str, Any] | None = None) -> Outcome:
    params = workspace.params(overrides)
    scores = read_json(workspace.scores_file)
    fingerprint = _fingerprint(workspace)
    with open_registry(workspace, params.tracking.model_name) as registry:
        version = _newest_if_same(registry, fingerprint) or _register_new_version(registry, params, fingerprint)
        # A version has a verdict from the start, and an action once that is carried out. So if a run is killed in
        # between, the next one finishes its work.
        if "action" in version.tags:
            verdict = UNCHANGED
            sentence = f"Nothing new: version {version.version} is this same model, so none was registered."
        else:
            _act_on_verdict(registry, version)
            verdict = version.tags["verdict"]
            sentence = f"Version {version.version}. {version.description}"
    return Outcome(verdict, sentence, version=int(version.version), run_id=version.run_id, scores=scores)


def _fingerprint(workspace: Workspace) -> str:
    """Equal only for the same model with the same scores."""
    stages = read_yaml(workspace.root / "dvc.lock")["stages"]
    hashes = [out["md5"] for name in ("fit", "evaluate", "refit") for out in stages[name]["outs"]]
    return hashlib.sha256(json.dumps(hashes).encode()).hexdigest()[:16]


def _newest_if_same(registry: Registry, fingerprint: str) -> Any:
    """The newest version if it is this same model, or else None."""
    versions = registry.versions()
    if versions and versions[0].tags.get("fingerprint") == fingerprint:
        return versions[0]
    return None


def _register_new_version(registry: Registry, params: Params, fingerprint: str) -> Any:
    # These import matplotlib, which a run with nothing new need not wait for.
    from bluelight.pipeline.release.evidence import gather_evidence
    from bluelight.pipeline.tracking.runs import log_training_run

    workspace = registry.workspace
    results = pd.read_parquet(workspace.results_file)
    comparison, champion_mae_s = _compare(registry, results, params)
    verdict = _verdict(comparison, params.gate)
    evidence = gather_evidence(workspace, params, results, comparison, verdict=verdict, champion_mae_s=champion_mae_s)
    run_id = log_training_run(registry.client, workspace, params, evidence, verdict=verdict)
    registry.client.log_artifacts(run_id, str(workspace.model_folder), SCORED_MODEL)
    logged = log_model(run_id, workspace.registered_model_folder)
    tags = {
        **evidence.refit,
        "verdict": verdict,
        "reason": comparison.reason,
        "held_out": evidence.split["held_out"],
        "mae_s": f"{evidence.scores['best']['mae_s']:.1f}",
        "fingerprint": fingerprint,
    }
    registry.create()
    return registry.client.create_model_version(
        registry.name,
        source=logged.model_uri,
        run_id=run_id,
        tags=tags,
        description=evidence.verdict,
        model_id=logged.model_id,
    )


def _compare(registry: Registry, results: pd.DataFrame, params: Params) -> tuple[Comparison, ChampionMae | None]:
    """The comparison with the champion, and the champion's error then and now if those can be set side by side."""
    if CHAMPION not in registry.aliases():
        return Comparison(passed=True, reason="there was no champion to compare it with"), None
    champion = registry.find(CHAMPION)
    model = _champion_to_compare(registry, champion, results)
    comparison = compare_with_champion(results, model, params.gate, seed=params.seed)
    # A model of format 1 was scored on other kinds of journey.
    is_format_1 = model.turnout is None and "trained_on" not in champion.tags
    if is_format_1 or not comparison.slices or "mae_s" not in champion.tags:
        return comparison, None
    all_journeys = comparison.slices[0]
    return comparison, ChampionMae(when_registered=float(champion.tags["mae_s"]), now=all_journeys["champion_mae_s"])


def _champion_to_compare(registry: Registry, champion: Any, results: pd.DataFrame) -> Model:
    """If the champion has learned from any held-out journey, the model that it was refitted from stands in for it."""
    model = registry.load(champion)
    has_seen_some = (model.trained_until_s or -np.inf) >= epoch_seconds(results.depart).min()
    if has_seen_some and "trained_on" in champion.tags:
        return registry.load_scored(champion)
    return model


def _verdict(comparison: Comparison, settings: GateSettings) -> str:
    if not comparison.passed:
        return REFUSED
    return PROMOTED if settings.approval == "automatic" else AWAITING


def _act_on_verdict(registry: Registry, version: Any) -> None:
    verdict = version.tags["verdict"]
    if verdict == PROMOTED:
        registry.crown(version)
    elif verdict == AWAITING:
        registry.client.set_registered_model_alias(registry.name, CHALLENGER, version.version)
    registry.client.set_tag(version.run_id, "model_version", str(version.version))
    registry.tag(version, action=verdict)
