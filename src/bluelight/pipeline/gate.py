"""After the stages: judge the new model against the champion, log it, register it and act on the verdict."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bluelight.avls.dispatch import call_flow
from bluelight.avls.journeys import among
from bluelight.evaluation.comparison import Comparison, compare_with_champion
from bluelight.evaluation.drift import find_drift
from bluelight.evaluation.scores import Scores, scored_journeys
from bluelight.files.areas import read_areas
from bluelight.files.atomic import read_json
from bluelight.models.storage import load_model
from bluelight.pipeline.catalogue import Catalogue
from bluelight.pipeline.filing import dispatch_table
from bluelight.pipeline.funnel import month_facts, whole_funnel
from bluelight.pipeline.params import Params, read_yaml
from bluelight.pipeline.registry import CHALLENGER, CHAMPION, Registry
from bluelight.pipeline.store import connect, experiment_id
from bluelight.pipeline.workspace import Workspace

PROMOTED, REFUSED, AWAITING, UNCHANGED = "promoted", "refused", "awaiting approval", "unchanged"


@dataclass(frozen=True)
class Outcome:
    verdict: str  # promoted, refused, awaiting approval, or unchanged when there was nothing new
    sentence: str
    version: int
    run_id: str
    scores: Scores


def _fingerprint(workspace: Workspace) -> str:
    stages = read_yaml(workspace.root / "dvc.lock")["stages"]
    hashes = [out["md5"] for name in ("fit", "evaluate") for out in stages[name]["outs"]]
    return hashlib.sha256(json.dumps(hashes).encode()).hexdigest()[:16]


def judge_and_register(workspace: Workspace, overrides: Mapping[str, Any] | None = None) -> Outcome:
    params, scores = workspace.params(overrides), read_json(workspace.data / "scores.json")
    with connect(workspace) as client:
        registry, fingerprint = Registry(client, workspace, params.tracking.model_name), _fingerprint(workspace)
        version = next(iter(registry.versions()), None)
        if version is None or version.tags.get("fingerprint") != fingerprint:
            version = _register(registry, params, scores, fingerprint)
        elif "action" in version.tags:
            sentence = f"Nothing new: version {version.version} is this same model, so none was registered."
            return Outcome(UNCHANGED, sentence, int(version.version), version.run_id, scores)
        # The verdict is stored before it is acted on, so a run killed in between is finished by the next.
        verdict = version.tags["verdict"]
        if verdict == PROMOTED:
            registry.crown(version)
        elif verdict == AWAITING:
            client.set_registered_model_alias(registry.name, CHALLENGER, version.version)
        client.set_tag(version.run_id, "model_version", str(version.version))
        registry.tag(version, action=verdict)
        return Outcome(
            verdict, f"Version {version.version}. {version.description}", int(version.version), version.run_id, scores
        )


def _call_flow(workspace: Workspace, params: Params) -> pd.DataFrame:
    catalogue = Catalogue.load(workspace)
    tables = (dispatch_table(workspace, catalogue, "incidents", [month]) for month in reversed(workspace.months()))
    incidents = next((table for table in tables if table is not None), pd.DataFrame())
    return call_flow(
        incidents[among(incidents.category, params.selection.categories)] if "category" in incidents else incidents
    )


def _register(registry: Registry, params: Params, scores: Scores, fingerprint: str) -> Any:
    from bluelight.evaluation.report.page import Evidence
    from bluelight.pipeline import tracking

    client, workspace = registry.client, registry.workspace
    results, months = pd.read_parquet(workspace.data / "results.parquet"), month_facts(workspace)
    comparison, champion_mae_s = Comparison(True, "there was no champion to compare it with"), None
    if CHAMPION in registry.aliases():
        champion = registry.find(CHAMPION)
        model = registry.load(champion)
        comparison = compare_with_champion(results, model, params.gate, seed=params.seed)
        # A model of format 1 was scored on other kinds of journey, so its old error is no baseline for drift.
        if comparison.slices and "mae_s" in champion.tags and model.turnout is not None:
            champion_mae_s = float(champion.tags["mae_s"]), comparison.slices[0]["champion_mae_s"]
    verdict = REFUSED if not comparison.passed else PROMOTED if params.gate.approval == "automatic" else AWAITING
    evidence = Evidence(
        verdict=f"{verdict.capitalize()}: {comparison.reason}.",
        comparison=comparison,
        model=load_model(workspace.data / "model"),
        results=scored_journeys(results),
        scores=scores,
        split=read_json(workspace.data / "held_out" / "split.json"),
        months=months,
        funnel=whole_funnel(workspace),
        journey_checks=read_json(workspace.data / "journey_checks.json"),
        drift=find_drift(
            {month: facts["measures"] for month, facts in months.items()}, params.drift, champion_mae_s=champion_mae_s
        ),
        trials=pd.read_csv(workspace.data / "trials.csv"),
        tuning=params.tuning,
        snapped=np.load(workspace.data / "training" / "snapped.npy"),
        districts=read_areas(workspace.root / params.report.districts) if params.report.districts else {},
        call_flow=_call_flow(workspace, params),
        label=params.report.label,
        centre_lat_lon=params.report.centre_lat_lon,
    )
    experiment = experiment_id(client, workspace, params.tracking.experiment)
    tracking.close_abandoned_runs(client, experiment, workspace)
    note = " ".join(
        [evidence.verdict, *[f"{params.report.label}."] * bool(params.report.label), "See report.html under Artifacts."]
    )
    tags = {
        "verdict": verdict,
        "workspace": workspace.root.name,
        "mlflow.note.content": note,
        "mlflow.source.name": "bluelight train",
    }
    run = client.create_run(experiment, run_name=f"train, tested on {evidence.split['held_out']}", tags=tags)
    tracking.log_evidence(client, run, workspace, params, evidence)
    logged = tracking.log_pyfunc(client, run, workspace)
    registry.create()
    facts = {
        "verdict": verdict,
        "reason": comparison.reason,
        "held_out": evidence.split["held_out"],
        "mae_s": f"{scores['best']['mae_s']:.1f}",
    }
    return client.create_model_version(
        registry.name,
        logged.model_uri,
        run.info.run_id,
        facts | {"fingerprint": fingerprint},
        description=evidence.verdict,
        model_id=logged.model_id,
    )
