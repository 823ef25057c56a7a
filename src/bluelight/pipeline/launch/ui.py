"""Show a workspace's runs in MLflow's UI."""

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bluelight.pipeline.launch.servers import LOOPBACK, serve
from bluelight.pipeline.tracking.store import connect, experiment_id, tracking_uri
from bluelight.pipeline.workspace.folder import Workspace


@contextmanager
def runs_page(folder: str | Path, *, port: int) -> Iterator[tuple[str, "subprocess.Popen[bytes] | None"]]:
    """The address of the runs table, and the server started for it unless MLFLOW_TRACKING_URI names one."""
    workspace = Workspace.open(folder)
    with connect(workspace) as client:
        experiment = experiment_id(client, workspace, workspace.params().tracking.experiment)
    uri, page = tracking_uri(workspace), f"/#/experiments/{experiment}/runs?workflowType=machine_learning"
    if uri.startswith(("http://", "https://")):
        yield uri.rstrip("/") + page, None
        return
    # MLflow's defaults start 16 processes and take 3.7 GB.
    arguments = [
        "ui",
        "--backend-store-uri",
        uri,
        "--workers",
        "1",
        "--no-serve-artifacts",
        "--default-artifact-root",
        str(workspace.root / "mlruns"),
    ]
    output = workspace.private("mlflow-ui.log")
    with serve(
        "mlflow", arguments, port=port, health="/health", log_file=output, MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false"
    ) as server:
        yield f"http://{LOOPBACK}:{port}{page}", server
