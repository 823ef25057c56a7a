"""Show a workspace's runs in MLflow's UI."""

import json
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from bluelight.pipeline.launch.servers import LOOPBACK, Server, serve
from bluelight.pipeline.tracking.store import connect, experiment_id, tracking_uri
from bluelight.pipeline.workspace.folder import Workspace

_VIEW_NAME = "bluelight"
_VIEW_TAG = f"mlflow.sharedViewState.{_VIEW_NAME}"  # where MLflow keeps an experiment's saved views
_VIEW = {
    "selectedColumns": [
        "tags.`verdict`",
        "metrics.`mae_s`",
        "metrics.`irlf`",
        "metrics.`coverage_80`",
    ]
}


@contextmanager
def runs_page(folder: str | Path, *, port: int) -> Iterator[tuple[str, Server | None]]:
    """The address of the runs table, and the server started for it unless MLFLOW_TRACKING_URI names one."""
    workspace = Workspace.open(folder)
    with connect(workspace) as client:
        experiment = experiment_id(client, workspace, workspace.params().tracking.experiment)
        if _VIEW_TAG not in client.get_experiment(experiment).tags:
            client.set_experiment_tag(experiment, _VIEW_TAG, json.dumps(_VIEW))
    uri = tracking_uri(workspace)
    page = f"/#/experiments/{experiment}/runs?workflowType=machine_learning&viewStateShareKey={_VIEW_NAME}"
    if uri.startswith(("http://", "https://")):
        yield uri.rstrip("/") + page, None
    else:
        with _mlflow_server(workspace, uri, port) as server:
            yield f"http://{LOOPBACK}:{port}{page}", server


def _mlflow_server(workspace: Workspace, store_uri: str, port: int) -> AbstractContextManager[Server]:
    """With one worker and no job runners. By default MLflow starts 16 processes, which take 3.7 GB."""
    arguments = [
        "ui",
        f"--backend-store-uri={store_uri}",
        f"--default-artifact-root={workspace.root / 'mlruns'}",
        "--no-serve-artifacts",
        "--workers=1",
    ]
    return serve(
        "mlflow",
        arguments,
        port=port,
        health="/health",
        log_file=workspace.private("mlflow-ui.log"),
        MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false",
    )
