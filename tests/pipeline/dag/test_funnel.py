"""What a user is told about their rows and journeys, and that nonsense stops the run."""

import json
import re
from itertools import pairwise
from pathlib import Path

import pandas as pd
from helpers import aliases, edit_params, registry, run, stages_run

import bluelight
from bluelight.evaluation.funnel import Step, funnel_metrics
from bluelight.pipeline.dag.funnel import whole_funnel
from bluelight.pipeline.dag.repo import plan_stages
from bluelight.pipeline.workspace.folder import Workspace


def test_each_step_is_the_one_before_less_its_reasons(first_run, city):
    steps = whole_funnel(Workspace(first_run[0]))
    assert steps[0].rows == sum(len(path.read_text().splitlines()) - 1 for path in city.logs[:2])
    drawn = next(step for step in steps if step.name == "Drawn for fitting")
    for before, step in pairwise(steps):
        before = drawn if step.name.startswith("Drawn, and") else before
        if step.rows is not None:
            assert step.rows == before.rows - sum(step.rows_lost.values()), step.name
        if before.journeys is not None and step.name != "Cut in the held-out period":
            assert step.journeys == before.journeys - sum(step.journeys_lost.values()), step.name
    truth = pd.read_csv(city.truths[1]).query("category != 'C'")
    assert steps[-1].journeys == first_run[1].scores["best"]["journeys"]
    assert abs(steps[-1].journeys - len(truth)) <= 2
    assert abs(steps[-1].median_minutes - truth.actual_s.median() / 60) < 0.25


def test_the_funnel_is_in_the_terminal_the_report_and_mlflow(workspace, first_run, tmp_path):
    selected = next(step for step in whole_funnel(Workspace(workspace)) if step.name == "Selected")
    count = selected.rows_lost["status 'on_scene' is not selected"]
    assert re.search(f"status 'on_scene' is not selected +-{count:,}\n", run("-w", workspace, "train").stderr)
    with registry(workspace) as models:
        metrics = models.client.get_run(first_run[1].run_id).data.metrics
        page = Path(models.client.download_artifacts(first_run[1].run_id, "report.html", str(tmp_path))).read_text()
    assert metrics["funnel/selected/rows_lost/status_on_scene_is_not_selected"] == count
    assert f"<td>status &#39;on_scene&#39; is not selected</td><td>-{count:,}</td>" in page


def test_any_code_makes_a_legal_metric_name():
    step = Step("Selected", 1, rows_lost={"status '../é (x)' is not selected": 2, "status '%x' is not selected": 3})
    assert funnel_metrics([step]) == {
        "funnel/selected/rows": 1,
        "funnel/selected/rows_lost/status_x_is_not_selected": 5,
    }


def test_the_messages_lead_from_unfamiliar_codes_to_the_right_settings(workspace, city, tmp_path):
    rows = pd.read_csv(city.logs[2], dtype=str).drop(columns="incident_id")
    rows["status"] = rows.status.map({"available": "01", "en_route": "03", "on_scene": "04"})
    rows["vehicle_type"] = rows.vehicle_type.map({"AEU": "DCA", "FRU": "FRU"})
    rows.to_csv(tmp_path / "march.csv", index=False)
    files_before = set(workspace.rglob("*"))
    shown = run("-w", workspace, "ingest", "--dry-run", tmp_path / "march.csv").stdout
    assert set(workspace.rglob("*")) == files_before
    assert re.search(r"'03' +[\d,]+ +no +2\d\d +\d\.\d +\d\.\d", shown)  # the one status that gives drives
    assert re.search(r"'DCA' +[\d,]+ +no\n +'FRU' +[\d,]+ +yes", shown)
    assert re.search(r"'R2' +[\d,]+ +yes", shown)
    assert "No journey would result" in shown
    assert "under selection.statuses in params.yaml" in run("-w", workspace, "ingest", tmp_path / "march.csv").stderr

    edit_params(workspace, selection={"statuses": ["03"], "vehicle_types": ["DCA", "FRU"]})
    shown = run("-w", workspace, "ingest", "--dry-run", tmp_path / "march.csv").stdout
    journeys = int(re.search(r"\nCleaned +[\d,]+ +(\d+)", shown)[1])
    assert abs(journeys - (pd.read_csv(city.truths[2]).category != "C").sum()) <= 3
    assert shown.endswith("These journeys look like drives.\n")


def test_joined_journeys_stop_the_run_before_matching_even_with_no_suite_in_the_workspace(workspace, city, tmp_path):
    rows = pd.read_csv(city.logs[2], dtype=str).query("status == 'en_route'").drop(columns=["incident_id", "category"])
    rows.to_csv(tmp_path / "march.csv", index=False)
    bluelight.ingest(workspace, [tmp_path / "march.csv"])
    (workspace / "expectations/journeys.json").unlink()
    result = run("-w", workspace, "train", "--set", "selection.split_gap_s=200000")
    assert (result.exit_code, stages_run(result.stderr)[-1], aliases(workspace)) == (2, "check", {"champion": 1})
    assert "the journeys of 2024-03 do not look like drives" in result.stderr
    assert "lower selection.split_gap_s" in result.stderr
    assert "Cut into journeys" in result.stderr


def test_an_edited_suite_is_run_again(workspace):
    path = workspace / "expectations/journeys.json"
    suite = json.loads(path.read_text())
    suite["expectations"][0]["kwargs"]["max_value"] = 2
    path.write_text(json.dumps(suite))
    assert "check" in plan_stages(Workspace(workspace))
    result = run("-w", workspace, "stage", "check")
    assert (result.exit_code, "expect_column_values_to_be_between(minutes)" in result.stderr) == (2, True)
