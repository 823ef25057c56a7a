"""Judge a new model, log its run, and register it as a version."""

import json
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from bluelight.evaluation.drift import describe_drift
from bluelight.evaluation.report.evidence import Evidence, Pictures
from bluelight.files.atomic import read_json
from bluelight.kernels import together
from bluelight.memory import release_memory
from bluelight.pipeline.release.alerts import notify
from bluelight.pipeline.release.drawing import Drawing
from bluelight.pipeline.release.evidence import gather_evidence
from bluelight.pipeline.release.judging import compare_new_model
from bluelight.pipeline.release.verdicts import verdict_of, verdict_tags
from bluelight.pipeline.tracking.artifacts import write_artifacts
from bluelight.pipeline.tracking.packaging import log_model
from bluelight.pipeline.tracking.registry import SCORED_MODEL, Registry
from bluelight.pipeline.tracking.runs import log_training_run
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params


def register_new_version(
    registry: Registry, params: Params, fingerprint: str, drawing: Drawing, *, promote: bool, started_s: float
) -> Any:
    workspace = registry.workspace
    results = pd.read_parquet(workspace.results_file)
    comparison, champion_mae_s = compare_new_model(registry, results, params)
    release_memory()  # the champion is done with, and the report loads the new model
    drawing.start()  # unless the gate has, for want of a champion
    verdict = verdict_of(comparison, params, promote=promote)
    evidence = gather_evidence(workspace, params, results, comparison, verdict=verdict, champion_mae_s=champion_mae_s)
    run_id = log_training_run(registry.client, workspace, params, evidence, verdict=verdict, started_s=started_s)
    logged = _finish_run(registry, run_id, params, evidence, drawing)
    drift = describe_drift(evidence.newest_drift)
    if drift and promote:
        notify(workspace, params.tracking, "drift", drift)
    tags = {
        **evidence.refit,
        **verdict_tags(verdict, comparison, params),
        "held_out": evidence.split["held_out"],
        "mae_s": f"{evidence.scores['best']['mae_s']:.1f}",
        "fingerprint": fingerprint,
        "overrides": _overrides(workspace),
        "drift": drift,
    }
    registry.create()
    return registry.client.create_model_version(
        registry.name,
        source=logged.model_uri,
        run_id=run_id,
        tags={key: value for key, value in tags.items() if value},
        description=evidence.verdict,
        model_id=logged.model_id,
    )


def _finish_run(registry: Registry, run_id: str, params: Params, evidence: Evidence, drawing: Drawing) -> Any:
    """Log its report and models, and return the model to be registered. The report is drawn while they are copied."""
    client, workspace = registry.client, registry.workspace

    def draw() -> Pictures:
        from bluelight.evaluation.report.figures import map_pictures  # matplotlib is slow to import

        return map_pictures(evidence) | drawing.charts()

    def log_models() -> Any:
        client.log_artifacts(run_id, str(workspace.model_folder), SCORED_MODEL)
        return log_model(client, run_id, workspace.registered_model_folder)

    pictures, logged = together(draw, log_models)
    with tempfile.TemporaryDirectory() as scratch:
        write_artifacts(Path(scratch), workspace, params, evidence, pictures)
        client.log_artifacts(run_id, scratch)
    client.set_terminated(run_id)
    return logged


def _overrides(workspace: Workspace) -> str:
    """Those that differ from params.yaml, but for the webhook, which is a secret."""
    changed = read_json(workspace.overrides_file)
    return ", ".join(f"{key}={json.dumps(value)}" for key, value in changed.items() if key != "tracking.webhook")
