import json
import os
import re
import shutil
import subprocess
import sys
import urllib.request
from pathlib import Path

import pandas as pd
import pytest
from helpers import aliases, edit_params, free_port, model_bytes, registry, run, stages_run, start

import bluelight
from bluelight.models.names import METHODS
from bluelight.pipeline.dag import versions
from bluelight.pipeline.dag.funnel import month_facts
from bluelight.pipeline.dag.repo import plan_stages, run_stage
from bluelight.pipeline.launch.servers import serve
from bluelight.pipeline.tracking.store import tracking_uri
from bluelight.pipeline.workspace.environment import path_with_scripts
from bluelight.pipeline.workspace.folder import Workspace

LEARNING = ["split", "tune", "fit", "evaluate"]


def test_the_first_run_is_logged_for_a_reviewer(first_run):
    folder, outcome = first_run
    with registry(folder) as models:
        parent = models.client.get_run(outcome.run_id)
        children = models.client.search_runs(
            [parent.info.experiment_id], f"tags.mlflow.parentRunId = '{outcome.run_id}'"
        )
        curve = [
            point.value
            for point in sorted(
                models.client.get_metric_history(outcome.run_id, "tuning/best_so_far"), key=lambda point: point.step
            )
        ]
        assert {"report.html", "plots", "recipe"} <= {
            item.path for item in models.client.list_artifacts(outcome.run_id)
        }
        assert models.find("champion").tags["verdict"] == "promoted"
    assert {child.data.params["method"]: child.data.metrics["mae_s"] for child in children} == {
        name: outcome.scores[name]["mae_s"] for name in METHODS
    }
    assert (parent.data.params["held_out"], len(parent.data.params["data.2024-01.md5"])) == ("2024-02", 32)
    assert (len(curve), curve) == (14, sorted(curve, reverse=True))


def test_every_row_is_kept_filtered_or_quarantined(first_run, city):
    months = month_facts(Workspace(first_run[0]))
    assert sum(facts["rows_in"] for facts in months.values()) == sum(
        len(path.read_text().splitlines()) - 1 for path in city.logs[:2]
    )
    for month, facts in months.items():
        quarantine = pd.read_csv(first_run[0] / "data/quarantine" / f"{month}.csv")
        kept = pd.read_parquet(first_run[0] / "data/clean" / f"{month}.parquet")
        assert facts["rows_in"] == len(kept) + sum(facts["filtered"].values()) + quarantine.reason.count()
        assert len(quarantine) > 0


def test_a_new_month_redoes_only_itself_and_can_be_approved_and_rolled_back(workspace, city):
    run("-w", workspace, "ingest", city.logs[2])
    edit_params(workspace, gate={"approval": "manual"})
    result = run("-w", workspace, "train")
    assert stages_run(result.stderr) == ["validate@2024-03", "clean@2024-03", "check", "match@2024-03", *LEARNING]
    assert "Awaiting approval: it is not worse than the champion" in result.stdout
    assert aliases(workspace) == {"champion": 1, "challenger": 2}

    def answers(*options):
        return run("-w", workspace, "predict", city.queries, *options).stdout

    old = answers()
    run("-w", workspace, "promote")
    assert aliases(workspace) == {"champion": 2}
    assert answers() != old == answers("--model", "1")
    run("-w", workspace, "rollback")
    assert answers() == old
    assert run("-w", workspace, "rollback").exit_code == 2

    again = run("-w", workspace, "train")
    assert (stages_run(again.stderr), "Nothing new" in again.stdout, aliases(workspace)) == ([], True, {"champion": 1})
    assert "Then rolled back" in run("-w", workspace, "status").stdout


def test_a_worse_model_is_refused_and_its_override_lasts_one_run(workspace, webhook):
    (workspace / "districts.geojson").write_text(
        json.dumps(
            {
                "properties": {"name": "$\\bad{$ <b>"},
                "geometry": {"type": "Polygon", "coordinates": [[[-13, 53], [-11, 53], [-12, 56], [-13, 53]]]},
            }
        )
    )
    report = {"label": "<script>alert(1)</script>", "districts": "districts.geojson"}
    outcome = bluelight.train(workspace, overrides={"routing.max_snap_m": 3, "report": report})
    assert (outcome.verdict, aliases(workspace)) == ("refused", {"champion": 1})
    assert [(message["event"], "worse than the champion" in message["text"]) for message in webhook] == [
        ("refusal", True)
    ]
    with registry(workspace) as models:
        assert "worse than the champion" in models.find(2).tags["reason"]
        artifacts = Path(models.client.download_artifacts(outcome.run_id, "", str(workspace.parent)))
        assert (
            "secret-token"
            not in str(models.client.get_run(outcome.run_id).data.params)
            + (artifacts / "recipe/params.yaml").read_text()
        )
    page = re.sub(r"base64,[^\"]+", "", (artifacts / "report.html").read_text())
    assert page.split("<body>")[1].strip().startswith('<h1 class="refused">Refused: it is worse')
    assert "&lt;script&gt;" in page
    assert 'alt="Error by district"' in page
    assert not re.search(r"<script|https?:|<link", page)
    assert not (artifacts / "tables/journeys.parquet").exists()
    assert plan_stages(Workspace(workspace)) == ["fit", "evaluate"]


def test_changing_the_held_out_month_changes_no_fitted_value(workspace, city, tmp_path):
    before, scores = model_bytes(workspace), (workspace / "data/scores.json").read_text()
    rows = pd.read_csv(city.logs[1], dtype=str)
    rows.assign(vehicle_type="FRU").drop(rows.index[5::7]).to_csv(tmp_path / city.logs[1].name, index=False)
    assert bluelight.ingest(workspace, [tmp_path / city.logs[1].name]) == ["2024-02"]
    for name in (
        "dvc.lock",
        ".dvc/cache/runs",
        "data/model",
        "data/trials.csv",
    ):  # or DVC would simply keep the old model
        (shutil.rmtree if (workspace / name).is_dir() else os.remove)(workspace / name)
    for stage in plan_stages(Workspace(workspace)):
        run_stage(Workspace(workspace), stage)
    assert (workspace / "data/scores.json").read_text() != scores
    assert model_bytes(workspace) == before


def test_a_bad_month_stops_the_run_before_training(workspace, webhook, city, tmp_path):
    rows = pd.read_csv(city.logs[2], dtype=str)
    rows.loc[::5, "speed_mph"] = "400"
    rows.to_csv(tmp_path / "march.csv", index=False)
    run("-w", workspace, "ingest", tmp_path / "march.csv")
    result = run("-w", workspace, "train")
    assert (result.exit_code, stages_run(result.stderr)) == (2, ["validate@2024-03"])
    assert re.search(
        r"between\(speed_mph\).* [\d,]+ of [\d,]+ rows.*\n +march\.csv, line 2: speed_mph is 400", result.stderr
    )
    assert [(message["event"], "march.csv" in message["text"]) for message in webhook] == [("failure", False)]
    run("-w", workspace, "withdraw", "2024-03")
    assert bluelight.train(workspace).verdict == "unchanged"


def test_new_roads_or_new_code_redo_what_depends_on_them(workspace, monkeypatch, tmp_path):
    opened = Workspace(workspace)
    assert plan_stages(opened) == []
    monkeypatch.setitem(versions.STAGE_CODE, "tune", ("errors.py",))
    versions.write_versions(opened)
    assert plan_stages(opened) == ["tune", "fit", "evaluate"]
    bluelight.set_roads(workspace, bluelight.synthesise(tmp_path, blocks=20, months=1, journeys=5).roads)
    assert {"match@2024-01", "match@2024-02"} <= set(plan_stages(opened))


def dvc(folder, *arguments):
    environment = os.environ | {"PATH": path_with_scripts(), "DVC_SITE_CACHE_DIR": str(folder / ".bluelight/dvc")}
    return subprocess.run(
        [sys.executable, "-m", "dvc", *map(str, arguments)],
        cwd=folder,
        env=environment,
        check=True,
        capture_output=True,
        text=True,
    ).stdout


def test_plain_dvc_repro_agrees_with_the_flow(workspace):
    scores = (workspace / "data/scores.json").read_text()
    output = dvc(workspace, "repro", "--force", "--single-item", "evaluate")
    assert "bluelight stage evaluate" in output
    assert (workspace / "data/scores.json").read_text() == scores
    assert "Data and pipelines are up to date" in dvc(workspace, "repro")


def test_a_run_is_reproduced_from_a_dvc_remote_after_its_data_is_gone(workspace, first_run, tmp_path):
    dvc(workspace, "remote", "add", "-d", "store", tmp_path / "remote")
    bluelight.train(workspace)
    for name in (".dvc/cache", "data/raw", "data/months"):
        shutil.rmtree(workspace / name)
    edit_params(workspace, seed=5)
    result = run("-w", workspace, "reproduce", first_run[1].run_id, tmp_path / "again")
    assert "every score is the same" in result.stdout
    assert model_bytes(tmp_path / "again") == model_bytes(first_run[0])


def test_mlflow_serves_the_answers_that_predict_gives(workspace, city, tmp_path):
    queries = pd.read_csv(city.queries)
    queries.loc[1, "to_lat"] = 10.0
    expected, port = bluelight.load_registered(workspace).predict(queries, geometry=True), free_port()
    arguments = ["models", "serve", "-m", "models:/bluelight@champion", "--env-manager", "local"]
    with serve(
        "mlflow",
        arguments,
        port=port,
        health="/ping",
        log_file=tmp_path / "log",
        MLFLOW_TRACKING_URI=tracking_uri(Workspace(workspace)),
    ):
        body = json.dumps({"dataframe_records": queries.to_dict("records"), "params": {"geometry": True}}).encode()
        with urllib.request.urlopen(
            urllib.request.Request(f"http://127.0.0.1:{port}/invocations", body, {"Content-Type": "application/json"})
        ) as reply:
            served = json.load(reply, parse_constant=pytest.fail)["predictions"]
    pd.testing.assert_frame_equal(pd.DataFrame(served), expected, check_dtype=False)


def test_ui_serves_the_runs_and_stops_with_its_command(workspace):
    port = free_port()
    with start(workspace, "ui", "--port", port, "--no-browser") as ui:
        try:
            assert (
                ui.stdout.readline().strip()
                == f"http://127.0.0.1:{port}/#/experiments/1/runs?workflowType=machine_learning"
            )
            with urllib.request.urlopen(
                f"http://127.0.0.1:{port}/api/2.0/mlflow/experiments/get?experiment_id=1"
            ) as reply:
                assert json.load(reply)["experiment"]["name"] == "bluelight"
        finally:
            ui.terminate()
    with pytest.raises(OSError, match="refused"):
        urllib.request.urlopen(f"http://127.0.0.1:{port}/health")
