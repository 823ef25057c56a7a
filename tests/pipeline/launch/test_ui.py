import json
import urllib.request

import pytest
from helpers import free_port, start


def test_ui_serves_the_runs_and_stops_with_its_command(workspace):
    port = free_port()
    address = f"http://127.0.0.1:{port}"
    with start(workspace, "ui", "--port", port, "--no-browser") as ui:
        try:
            assert ui.stdout.readline().strip() == f"{address}/#/experiments/1/runs?workflowType=machine_learning"
            with urllib.request.urlopen(f"{address}/api/2.0/mlflow/experiments/get?experiment_id=1") as reply:
                assert json.load(reply)["experiment"]["name"] == "bluelight"
        finally:
            ui.terminate()
    with pytest.raises(OSError, match="refused"):
        urllib.request.urlopen(f"{address}/health")
