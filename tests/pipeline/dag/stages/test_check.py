import json

import pandas as pd
from helpers import aliases, run, stages_run

import bluelight
from bluelight.pipeline.dag.repo import plan_stages
from bluelight.pipeline.workspace.folder import Workspace


def test_joined_journeys_stop_the_run_before_matching_even_with_no_suite_in_the_workspace(workspace, city, tmp_path):
    rows = pd.read_csv(city.logs[2], dtype=str).query("status == 'en_route'").drop(columns=["incident_id", "category"])
    rows.to_csv(tmp_path / "march.csv", index=False)
    bluelight.ingest(workspace, [tmp_path / "march.csv"])
    (workspace / "expectations/journeys.json").unlink()

    result = run("-w", workspace, "train", "--set", "selection.split_gap_s=200000")
    assert result.exit_code == 2
    assert stages_run(result.stderr)[-1] == "check"
    assert aliases(workspace) == {"champion": 1}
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
    assert result.exit_code == 2
    assert "expect_column_values_to_be_between(minutes)" in result.stderr
