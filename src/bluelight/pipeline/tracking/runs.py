"""Log a training run to MLflow: one parent run, and a child for each method."""

import importlib.metadata
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bluelight.evaluation.funnel import format_funnel, funnel_metrics
from bluelight.evaluation.report.page import Evidence, draw_figures, render_report
from bluelight.files.atomic import copy_file, write_json
from bluelight.pipeline.tracking.store import experiment_id
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params, flatten, read_yaml

if TYPE_CHECKING:
    from mlflow import MlflowClient

_MAX_CURVE_POINTS = 500
_RECIPE = (
    "dvc.yaml",
    "dvc.lock",
    "expectations/*.json",
    "data/catalogue.json",
    "data/months.yaml",
    "data/versions/*.json",
    "data/**/*.dvc",
)


def log_training_run(
    client: "MlflowClient", workspace: Workspace, params: Params, evidence: Evidence, *, verdict: str
) -> tuple[str, Any]:
    """Returns the run's id, and MLflow's record of the logged model."""
    experiment = experiment_id(client, workspace, params.tracking.experiment)
    _close_abandoned_runs(client, experiment, workspace)
    note = evidence.verdict
    if params.report.label:
        note += f" {params.report.label}."
    tags = {
        "verdict": verdict,
        "workspace": workspace.root.name,
        "mlflow.note.content": f"{note} See report.html under Artifacts.",
        "mlflow.source.name": "bluelight train",
    }
    run = client.create_run(experiment, run_name=f"train, tested on {evidence.split['held_out']}", tags=tags)
    _log_evidence(client, run, workspace, params, evidence)
    return run.info.run_id, _log_pyfunc(client, run, workspace)


def _close_abandoned_runs(client: "MlflowClient", experiment: str, workspace: Workspace) -> None:
    """Only one run holds a workspace at a time, so any other of its runs that is still open has died."""
    for run in client.search_runs([experiment], "attributes.status = 'RUNNING'"):
        if run.data.tags.get("workspace") == workspace.root.name:
            client.set_terminated(run.info.run_id, "KILLED")


def log_values(client: "MlflowClient", run_id: str, *, params: Mapping[str, Any], metrics: Mapping[str, float]) -> None:
    from mlflow.entities import Metric, Param

    now_ms = int(time.time() * 1000)
    client.log_batch(
        run_id,
        [Metric(key, float(value), now_ms, 0) for key, value in metrics.items()],
        [Param(key, str(value)[:5000]) for key, value in params.items()],
    )


def _log_evidence(client: "MlflowClient", run: Any, workspace: Workspace, params: Params, evidence: Evidence) -> None:
    from mlflow.entities import Metric

    run_id, split = run.info.run_id, evidence.split
    shown = {
        key: value
        for key, value in flatten(params.model_dump(mode="json")).items()
        if not key.startswith(("tracking.webhook", "simulation."))
    }
    period = {"held_out": split["held_out"], "training_months": " ".join(split["training_months"])}
    metrics = {**evidence.scores["best"], "training_journeys": split["training_journeys"]}
    metrics |= {
        f"{name}/{method}": of[name]
        for method, of in evidence.scores.items()
        for name in ("mae_s", "irlf")
        if name in of
    }
    metrics |= {
        f"drift/{entry['measure']}": entry["value"]
        for entry in evidence.drift
        if entry["month"] == max(evidence.months)
    }
    metrics |= funnel_metrics(evidence.funnel)
    if turnouts_s := evidence.model.added_turnout.seconds:
        metrics["turnout_s"] = turnouts_s[0]
    log_values(client, run_id, params={"method": "best", **period, **shown, **_data_hashes(workspace)}, metrics=metrics)

    curves = {"tuning/trial": evidence.trials.score, "tuning/best_so_far": evidence.trials.score.cummin()}
    stride, now_ms = -(-len(evidence.trials) // _MAX_CURVE_POINTS), int(time.time() * 1000)
    for key, curve in curves.items():
        client.log_batch(
            run_id, [Metric(key, value, now_ms, step + 1) for step, value in curve.iloc[::-stride].items()]
        )

    for method, scores in evidence.scores.items():
        child = client.create_run(
            run.info.experiment_id,
            run_name=method,
            tags={"mlflow.parentRunId": run_id, "workspace": workspace.root.name},
        )
        log_values(client, child.info.run_id, params={"method": method, **period}, metrics=scores)
        client.set_terminated(child.info.run_id)

    with tempfile.TemporaryDirectory() as scratch:
        _write_artifacts(Path(scratch), workspace, params, evidence)
        client.log_artifacts(run_id, scratch)


def _data_hashes(workspace: Workspace) -> dict[str, str]:
    pointers = {"roads": workspace.data / "roads.dvc"}
    pointers |= {month: workspace.data / "months" / f"{month}.parquet.dvc" for month in workspace.months()}
    hashes = {f"data.{name}.md5": read_yaml(path)["outs"][0]["md5"] for name, path in pointers.items()}
    return hashes | {"data.raw_files": str(len(Catalogue.load(workspace).live))}


def _write_artifacts(folder: Path, workspace: Workspace, params: Params, evidence: Evidence) -> None:
    figures = draw_figures(evidence)
    (folder / "report.html").write_text(render_report(evidence, figures), encoding="utf-8")
    (folder / "plots").mkdir()
    for name, png in figures.items():
        (folder / "plots" / f"{name}.png").write_bytes(png)
    tables = {
        "scores": evidence.scores,
        "gate": vars(evidence.comparison),
        "drift": evidence.drift,
        "funnel": evidence.months,
        "funnel_steps": [vars(step) for step in evidence.funnel],
    }
    for name, content in tables.items():
        write_json(folder / "tables" / f"{name}.json", content)
    (folder / "funnel.txt").write_text(format_funnel(evidence.funnel) + "\n", encoding="utf-8")
    copy_file(workspace.data / "trials.csv", folder / "tables" / "trials.csv")
    if params.report.log_journeys:
        copy_file(workspace.data / "results.parquet", folder / "tables" / "journeys.parquet")
    for path in (path for pattern in _RECIPE for path in workspace.root.glob(pattern)):
        copy_file(path, folder / "recipe" / path.relative_to(workspace.root))
    stated = (workspace.root / "params.yaml").read_text(encoding="utf-8")
    secret = workspace.params().tracking.webhook
    (folder / "recipe" / "params.yaml").write_text(
        stated.replace(secret, "https://removed.invalid") if secret else stated, encoding="utf-8"
    )


def _log_pyfunc(client: "MlflowClient", run: Any, workspace: Workspace) -> Any:
    """Returns MLflow's record of the logged model."""
    import mlflow
    from mlflow.models import ModelSignature
    from mlflow.types import ColSpec, ParamSchema, ParamSpec, Schema
    from mlflow.types.schema import AnyType

    ends = [ColSpec("double", name) for name in ("from_lat", "from_lon", "to_lat", "to_lon")]
    optional = [ColSpec("string", "vehicle_type", required=False), ColSpec(AnyType(), "heading_deg", required=False)]
    figures = [ColSpec("double", name, required=False) for name in ("eta_s", "p10_s", "p90_s", "distance_m")]
    signature = ModelSignature(
        Schema([ColSpec(AnyType(), "id", required=False), ColSpec("string", "depart"), *ends, *optional]),
        Schema(
            [
                ColSpec("string", "id"),
                *figures,
                ColSpec("string", "status"),
                ColSpec("string", "geometry", required=False),
            ]
        ),
        ParamSchema([ParamSpec("method", "string", "best"), ParamSpec("geometry", "boolean", False)]),
    )
    with mlflow.start_run(run.info.run_id):
        return mlflow.pyfunc.log_model(
            name="model",
            python_model=str(Path(__file__).with_name("pyfunc.py")),
            artifacts={"model": str(workspace.data / "model")},
            signature=signature,
            pip_requirements=[f"bluelight-mobility=={importlib.metadata.version('bluelight-mobility')}"],
        )
