"""Trials, verdicts that wait for evidence, and judging again."""

import json

import mlflow
import pytest
from helpers import aliases, edit_params, registry, run

import bluelight


def health(workspace):
    result = run("-w", workspace, "status", "--json")
    report = json.loads(result.stdout)
    assert result.exit_code == (0 if report["ok"] else 1)
    return report


def test_a_trial_leaves_the_champion_alone_until_it_is_run_in_earnest(workspace, webhook, tmp_path):
    edit_params(workspace, gate={"margin": 0.3})
    mlflow.set_tracking_uri(f"sqlite:///{workspace / 'mlruns/mlflow.db'}")
    try:
        with mlflow.start_run(experiment_id=mlflow.create_experiment("notebook")) as own:
            trial = bluelight.train(workspace, overrides={"best.pooling_s": 130}, promote=False)
            assert mlflow.active_run().info.run_id == own.info.run_id
    finally:
        mlflow.set_tracking_uri(None)
    assert (trial.verdict, trial.version) == ("passed", 2)
    assert aliases(workspace) == {"champion": 1}
    assert webhook == []
    assert health(workspace)["warnings"] == {}

    assert "Version 2. Promoted" in run("-w", workspace, "train", "--set", "best.pooling_s=130").stdout
    assert aliases(workspace) == {"champion": 2}
    assert "made with overrides: best.pooling_s=130" in run("-w", workspace, "status").stdout
    assert "best.pooling_s" in health(workspace)["warnings"]["overrides"]


def test_evidence_carries_on_into_the_next_month(workspace, city):
    edit_params(workspace, gate={"min_journeys": 300, "margin": 0.3})
    assert bluelight.train(workspace, overrides={"best.pooling_s": 130}).verdict == "undecided"
    assert aliases(workspace) == {"champion": 1}
    assert "undecided" in health(workspace)["warnings"]

    bluelight.ingest(workspace, city.logs[2:])
    with pytest.raises(bluelight.InputError, match="Run `bluelight train` first"):
        bluelight.judge(workspace)
    outcome = bluelight.train(workspace)
    assert (outcome.verdict, outcome.version) == ("undecided", 3)
    assert "Version 2. Promoted" in outcome.sentence  # on both months
    assert aliases(workspace) == {"champion": 2}

    edit_params(workspace, gate={"min_journeys": 50, "approval": "manual"})
    assert "Version 3. Passed" in run("-w", workspace, "judge", "--no-promote").stdout
    assert aliases(workspace) == {"champion": 2}
    assert bluelight.train(workspace).verdict == "awaiting approval"
    assert list(health(workspace)["problems"]) == ["silence", "approval"]
    edit_params(workspace, gate={"approval": "automatic"})
    assert "Version 3. Promoted" in run("-w", workspace, "judge", "3").stdout
    assert aliases(workspace) == {"champion": 3}
    assert run("-w", workspace, "judge").exit_code == 2


def test_any_words_may_name_a_road_type(workspace):
    edit_params(
        workspace, network={"road_types": {"Motorway (dual)": "motorway", "Motorway [dual]": "a_road", 7: "alley"}}
    )
    bluelight.train(workspace, overrides={"best.trees": 0}, promote=False)
    with registry(workspace) as models:
        logged = models.client.get_run(models.find(2).run_id).data.params
    assert sorted(value for name, value in logged.items() if "road_types" in name) == ["a_road", "alley", "motorway"]
