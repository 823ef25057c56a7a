import json
import urllib.request

import pytest
from helpers import free_port, start


def test_ui_serves_the_runs_and_stops_with_its_command(workspace):
    port = free_port()
    address = f"http://127.0.0.1:{port}"
    with start(workspace, "ui", "--port", port, "--no-browser") as ui:
        try:
            page = "/#/experiments/1/runs?workflowType=machine_learning&viewStateShareKey=bluelight"
            assert ui.stdout.readline().strip() == address + page
            with urllib.request.urlopen(f"{address}/api/2.0/mlflow/experiments/get?experiment_id=1") as reply:
                experiment = json.load(reply)["experiment"]
            assert experiment["name"] == "bluelight"
            (view,) = (tag["value"] for tag in experiment["tags"] if tag["key"] == "mlflow.sharedViewState.bluelight")
            assert {"tags.`verdict`", "metrics.`mae_s`"} <= set(json.loads(view)["selectedColumns"])
        finally:
            ui.terminate()
    with pytest.raises(OSError, match="refused"):
        urllib.request.urlopen(f"{address}/health")
