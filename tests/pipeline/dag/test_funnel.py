"""What a user is told about their rows and journeys."""

import re
from itertools import pairwise
from pathlib import Path

import pandas as pd
from helpers import edit_params, registry, run

from bluelight.pipeline.dag.funnel import month_facts, whole_funnel
from bluelight.pipeline.workspace.folder import Workspace


def count_rows(logs):
    return sum(len(path.read_text().splitlines()) - 1 for path in logs)


def steps_by_name(folder):
    return {step.name: step for step in whole_funnel(Workspace(folder))}


def test_every_row_is_kept_filtered_or_quarantined(first_run, city):
    folder, _ = first_run
    months = month_facts(Workspace(folder))
    assert sum(facts["rows_in"] for facts in months.values()) == count_rows(city.logs[:2])
    for month, facts in months.items():
        quarantine = pd.read_csv(folder / "data/quarantine" / f"{month}.csv")
        kept = pd.read_parquet(folder / "data/clean" / f"{month}.parquet")
        assert facts["rows_in"] == len(kept) + sum(facts["filtered"].values()) + quarantine.reason.count()
        assert len(quarantine) > 0


def test_each_step_is_the_one_before_less_its_reasons(first_run, city):
    folder, _ = first_run
    steps = steps_by_name(folder)
    assert steps["Read"].rows == count_rows(city.logs[:2])
    for before, step in pairwise(steps.values()):
        if step.name.startswith("Drawn, and"):  # the funnel forks here
            before = steps["Drawn for fitting"]
        if step.rows is not None:
            assert step.rows == before.rows - sum(step.rows_lost.values()), step.name
        if before.journeys is not None and step.name != "Cut in the held-out period":
            assert step.journeys == before.journeys - sum(step.journeys_lost.values()), step.name


def test_the_funnel_ends_with_the_journeys_that_were_driven_and_scored(first_run, city):
    folder, outcome = first_run
    scored = whole_funnel(Workspace(folder))[-1]
    truth = pd.read_csv(city.truths[1]).query("category != 'C'")
    assert scored.journeys == outcome.scores["best"]["journeys"]
    assert abs(scored.journeys - len(truth)) <= 2
    assert abs(scored.median_minutes - truth.actual_s.median() / 60) < 0.25


def test_the_funnel_is_in_the_terminal_the_report_and_mlflow(workspace, first_run, tmp_path):
    _, outcome = first_run
    count = steps_by_name(workspace)["Selected"].rows_lost["status 'on_scene' is not selected"]
    assert re.search(f"status 'on_scene' is not selected +-{count:,}\n", run("-w", workspace, "train").stderr)
    with registry(workspace) as models:
        metrics = models.client.get_run(outcome.run_id).data.metrics
        page = Path(models.client.download_artifacts(outcome.run_id, "report.html", str(tmp_path))).read_text()
    assert metrics["funnel/selected/rows_lost/status_on_scene_is_not_selected"] == count
    assert f"<td>status &#39;on_scene&#39; is not selected</td><td>-{count:,}</td>" in page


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
