"""Log a training run to MLflow: one parent run, and a child for each method."""

import hashlib
import json
import math
import re
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from bluelight.evaluation.funnel import funnel_metrics
from bluelight.evaluation.report.evidence import Evidence
from bluelight.files.yaml_files import read_yaml
from bluelight.pipeline.tracking.store import experiment_id
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params, flatten

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

_MAX_CURVE_POINTS = 500
_MAX_NAME_LENGTH = 200
_MAX_PARAM_LENGTH = 5000  # MLflow refuses much longer ones
_PARAMS_NOT_LOGGED = ("tracking.webhook", "simulation.")  # the first is a secret, and training never reads the rest


def log_training_run(
    client: "MlflowClient", workspace: Workspace, params: Params, evidence: Evidence, *, verdict: str, started_s: float
) -> str:
    """Returns the run's id. The run stays open, for its files and models to be logged."""
    experiment = experiment_id(client, workspace, params.tracking.experiment)
    _close_abandoned_runs(client, experiment, workspace)
    run = client.create_run(
        experiment,
        start_time=int(started_s * 1000),
        run_name=f"train {evidence.split['held_out'].split()[-1]}",
        tags=_run_tags(workspace, evidence, verdict),
    )
    run_id = run.info.run_id
    log_values(client, run_id, params=_run_params(workspace, params, evidence), metrics=_run_metrics(evidence))
    _log_months(client, run_id, workspace, evidence)
    _log_tuning_curves(client, run_id, evidence.trials)
    _log_methods(client, run, workspace, evidence)
    return run_id


def log_values(client: "MlflowClient", run_id: str, *, params: Mapping[str, Any], metrics: Mapping[str, float]) -> None:
    from mlflow.entities import Metric, Param

    now_ms = _now_ms()
    client.log_batch(
        run_id,
        metrics=[Metric(key, float(value), timestamp=now_ms, step=0) for key, value in metrics.items()],
        params=[Param(_legal_name(key), str(value)[:_MAX_PARAM_LENGTH]) for key, value in params.items()],
    )


def _legal_name(key: str) -> str:
    """A setting's name may hold a user's own words, as those of `road_types` do. The hash keeps such names apart."""
    legal = re.sub(r"[^\w .-]", "_", key)[:_MAX_NAME_LENGTH]
    return key if legal == key else f"{legal} {hashlib.sha256(key.encode()).hexdigest()[:6]}"


def _now_ms() -> int:
    return int(time.time() * 1000)


def _close_abandoned_runs(client: "MlflowClient", experiment: str, workspace: Workspace) -> None:
    """Only one run holds a workspace at a time, so any other of its runs that is still open has died."""
    for run in client.search_runs([experiment], "attributes.status = 'RUNNING'"):
        if run.data.tags.get("workspace") == workspace.root.name:
            client.set_terminated(run.info.run_id, "KILLED")


def _run_tags(workspace: Workspace, evidence: Evidence, verdict: str) -> dict[str, str]:
    note = evidence.verdict
    if evidence.label:
        note += f" {evidence.label}."
    return {
        "verdict": verdict,
        "workspace": workspace.root.name,
        "mlflow.note.content": f"{note} See report.html under Artifacts.",
        "mlflow.source.name": "bluelight train",
    }


def _run_params(workspace: Workspace, params: Params, evidence: Evidence) -> dict[str, Any]:
    settings = flatten(params.model_dump(mode="json"))
    logged = {key: value for key, value in settings.items() if not key.startswith(_PARAMS_NOT_LOGGED)}
    return {"method": "best", **_periods(evidence), **evidence.refit, **logged, **_data_hashes(workspace)}


def _periods(evidence: Evidence) -> dict[str, str]:
    return {"held_out": evidence.split["held_out"], "training_months": " ".join(evidence.split["training_months"])}


def _data_hashes(workspace: Workspace) -> dict[str, str]:
    pointers = {"roads": workspace.data / "roads.dvc"}
    for month in workspace.log_months():
        pointers[month] = workspace.data / "months" / f"{month}.parquet.dvc"
    if workspace.response_months():
        pointers["responses"] = workspace.response_months_pointer
    hashes = {f"data.{name}.md5": read_yaml(path)["outs"][0]["md5"] for name, path in pointers.items()}
    return hashes | {"data.raw_files": str(len(Catalogue.load(workspace).live))}


def _run_metrics(evidence: Evidence) -> dict[str, float]:
    """All of `best`'s scores, the two main scores of every method, and the figures of the data."""
    metrics = dict(evidence.scores["best"])
    metrics["training_journeys"] = evidence.split["training_journeys"]
    for method, scores in evidence.scores.items():
        for name in ("mae_s", "irlf"):
            if name in scores:
                metrics[f"{name}/{method}"] = scores[name]
    for entry in evidence.newest_drift:
        metrics[f"drift/{entry['measure']}"] = entry["value"]
    metrics |= funnel_metrics(evidence.funnel)
    turnouts_s = evidence.model.added_turnout.seconds
    if turnouts_s:
        metrics["turnout_s"] = turnouts_s[0]  # of the commonest vehicle type
    return metrics


def _log_months(client: "MlflowClient", run_id: str, workspace: Workspace, evidence: Evidence) -> None:
    """As MLflow's datasets: the name, hash and place of each, and none of its rows."""
    from mlflow.entities import Dataset, DatasetInput, InputTag

    hashes = _data_hashes(workspace)
    first_month = evidence.split["training_months"][0]
    inputs = []
    for month in sorted(evidence.months, reverse=True):
        is_log = f"data.{month}.md5" in hashes
        dataset = Dataset(
            name=month,
            digest=hashes[f"data.{month if is_log else 'responses'}.md5"],
            source_type="local",
            source=json.dumps({"uri": f"data/{'months' if is_log else 'response_months'}/{month}.parquet"}),
            profile=json.dumps({"num_rows": evidence.months[month]["rows_in"]}),
        )
        context = "training" if month in evidence.split["training_months"] else "eval"
        if month >= first_month:
            inputs.append(DatasetInput(dataset, [InputTag("mlflow.data.context", context)]))
    client.log_inputs(run_id, inputs)


def _log_tuning_curves(client: "MlflowClient", run_id: str, trials: pd.DataFrame) -> None:
    from mlflow.entities import Metric

    if trials.empty:
        return
    curves = {"tuning/trial": trials.score, "tuning/best_so_far": trials.score.cummin()}
    stride = math.ceil(len(trials) / _MAX_CURVE_POINTS)
    now_ms = _now_ms()
    for key, curve in curves.items():
        thinned = curve.iloc[::-stride]  # from the end, so that the last trial is always among them
        points = [Metric(key, value, timestamp=now_ms, step=trial + 1) for trial, value in thinned.items()]
        client.log_batch(run_id, metrics=points)


def _log_methods(client: "MlflowClient", parent: "Run", workspace: Workspace, evidence: Evidence) -> None:
    """A child run for each method, so that MLflow's table can set them side by side."""
    for method, scores in evidence.scores.items():
        tags = {"mlflow.parentRunId": parent.info.run_id, "workspace": workspace.root.name}
        child = client.create_run(parent.info.experiment_id, run_name=method, tags=tags)
        log_values(client, child.info.run_id, params={"method": method, **_periods(evidence)}, metrics=scores)
        client.set_terminated(child.info.run_id)
