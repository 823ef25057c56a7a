import json
import urllib.request

import pandas as pd
import pytest
from helpers import free_port

import bluelight
from bluelight.pipeline.launch.servers import serve
from bluelight.pipeline.tracking.store import connect, tracking_uri
from bluelight.pipeline.workspace.folder import Workspace


def test_mlflow_serves_the_answers_that_predict_gives(workspace, city, tmp_path):
    queries = pd.read_csv(city.queries)
    queries.loc[1, "to_lat"] = 10.0  # off the map, so that an answer is missing
    expected = bluelight.load_registered(workspace).predict(queries, geometry=True)

    port = free_port()

    def post(body, content_type):
        request = urllib.request.Request(
            f"http://127.0.0.1:{port}/invocations", body.encode(), {"Content-Type": content_type}
        )
        with urllib.request.urlopen(request) as reply:
            return pd.DataFrame(json.load(reply, parse_constant=pytest.fail)["predictions"])  # NaN is not JSON

    as_exported = queries.rename(columns={"id": "query_id", "vehicle_type": "Vehicle Type"}).astype({"to_lon": object})
    as_exported.loc[2, "to_lon"] = "see notes"
    arguments = ["models", "serve", "-m", "models:/bluelight@champion", "--env-manager", "local"]
    store = tracking_uri(Workspace(workspace))
    with serve("mlflow", arguments, port=port, health="/ping", log_file=tmp_path / "log", MLFLOW_TRACKING_URI=store):
        body = json.dumps({"dataframe_records": queries.to_dict("records"), "params": {"geometry": True}})
        pd.testing.assert_frame_equal(post(body, "application/json"), expected, check_dtype=False)
        by_column = post(json.dumps({"inputs": queries.to_dict("list")}), "application/json")
        from_csv = post(as_exported.to_csv(index=False), "text/csv")
    pd.testing.assert_frame_equal(by_column, expected.drop(columns="geometry"), check_dtype=False)
    pd.testing.assert_frame_equal(from_csv.drop(index=2), by_column.drop(index=2))
    assert "see notes" in from_csv.status[2]


@pytest.mark.parametrize("version", [1, 2])
def test_mlflow_loads_a_model_that_an_earlier_release_logged(unpack, version):
    """MLflow runs that release's own copy of pyfunc.py, which calls today's Bluelight."""
    import mlflow.pyfunc

    stored = unpack(version)
    with connect(Workspace(stored / "workspace")):
        model = mlflow.pyfunc.load_model("models:/bluelight@champion")
    queries = pd.read_csv(stored / "queries.csv")
    figures = {"eta_s": float, "p10_s": float, "p90_s": float, "distance_m": float}
    for method, stored_answers in pd.read_csv(stored / "answers.csv").groupby("method"):
        expected = stored_answers.drop(columns="method").reset_index(drop=True)
        answers = model.predict(queries, params={"method": method}).astype(figures)
        pd.testing.assert_frame_equal(answers, expected, check_dtype=False, atol=0.11)
