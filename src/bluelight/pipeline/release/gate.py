"""After the stages: judge the new model against the champion, log it, register it and act on the verdict."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bluelight.evaluation.comparison import Comparison, GateSettings, compare_with_champion
from bluelight.evaluation.scores import Scores
from bluelight.files.atomic import read_json
from bluelight.pipeline.tracking.registry import CHALLENGER, CHAMPION, Registry
from bluelight.pipeline.tracking.store import connect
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
    scores = read_json(workspace.data / "scores.json")
    fingerprint = _fingerprint(workspace)
    with connect(workspace) as client:
        registry = Registry(client, workspace, params.tracking.model_name)
        version = next(iter(registry.versions()), None)
        if version is None or version.tags.get("fingerprint") != fingerprint:
            version = _register_new_version(registry, params, fingerprint)
        elif "action" in version.tags:
            sentence = f"Nothing new: version {version.version} is this same model, so none was registered."
            return Outcome(UNCHANGED, sentence, int(version.version), version.run_id, scores)
        # The verdict is stored before it is acted on, so a run killed in between is finished by the next.
        _act_on_verdict(registry, version)
        sentence = f"Version {version.version}. {version.description}"
        return Outcome(version.tags["verdict"], sentence, int(version.version), version.run_id, scores)


def _fingerprint(workspace: Workspace) -> str:
    """Equal only for the same model with the same scores."""
    stages = read_yaml(workspace.root / "dvc.lock")["stages"]
    hashes = [out["md5"] for name in ("fit", "evaluate") for out in stages[name]["outs"]]
    return hashlib.sha256(json.dumps(hashes).encode()).hexdigest()[:16]


def _register_new_version(registry: Registry, params: Params, fingerprint: str) -> Any:
    # These import matplotlib, which a run with nothing new need not wait for.
    from bluelight.pipeline.release.evidence import gather_evidence
    from bluelight.pipeline.tracking.runs import log_training_run

    workspace = registry.workspace
    results = pd.read_parquet(workspace.data / "results.parquet")
    comparison, champion_mae_s = _compare(registry, results, params)
    verdict = _verdict(comparison, params.gate)
    evidence = gather_evidence(workspace, params, results, comparison, verdict=verdict, champion_mae_s=champion_mae_s)
    run_id, logged = log_training_run(registry.client, workspace, params, evidence, verdict=verdict)
    tags = {
        "verdict": verdict,
        "reason": comparison.reason,
        "held_out": evidence.split["held_out"],
        "mae_s": f"{evidence.scores['best']['mae_s']:.1f}",
        "fingerprint": fingerprint,
    }
    registry.create()
    return registry.client.create_model_version(
        registry.name, logged.model_uri, run_id, tags, description=evidence.verdict, model_id=logged.model_id
    )


def _compare(
    registry: Registry, results: pd.DataFrame, params: Params
) -> tuple[Comparison, tuple[float, float] | None]:
    """The comparison with the champion, and the champion's error then and now if those can be set side by side."""
    if CHAMPION not in registry.aliases():
        return Comparison(True, "there was no champion to compare it with"), None
    champion = registry.find(CHAMPION)
    model = registry.load(champion)
    comparison = compare_with_champion(results, model, params.gate, seed=params.seed)
    is_format_1 = model.turnout is None  # such a model was scored on other kinds of journey
    if is_format_1 or not comparison.slices or "mae_s" not in champion.tags:
        return comparison, None
    return comparison, (float(champion.tags["mae_s"]), comparison.slices[0]["champion_mae_s"])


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
