import io
import json
import shutil
from importlib.util import find_spec

import pandas as pd
import pytest
from helpers import edit_params, run, stages_run

import bluelight
from bluelight.files.atomic import read_json
from bluelight.pipeline.dag import versions
from bluelight.pipeline.dag.repo import plan_stages
from bluelight.pipeline.workspace.folder import Workspace


def test_new_roads_or_new_code_redo_what_depends_on_them(workspace, monkeypatch, tmp_path):
    opened = Workspace(workspace)
    assert plan_stages(opened) == []

    monkeypatch.setitem(versions.STAGE_CODE, "tune", "errors.py")
    versions.write_versions(opened)
    assert plan_stages(opened) == ["tune", "fit", "evaluate", "refit", "summarise"]

    other_city = bluelight.synthesise(tmp_path, blocks=20, months=1, journeys=5)
    bluelight.set_roads(workspace, other_city.roads)
    assert {"match@2024-01", "match@2024-02"} <= set(plan_stages(opened))


def test_plain_dvc_repro_agrees_with_the_flow(workspace, dvc):
    scores = (workspace / "data/scores.json").read_text()
    assert "bluelight stage evaluate" in dvc("repro", "--force", "--single-item", "evaluate")
    assert (workspace / "data/scores.json").read_text() == scores
    assert "Data and pipelines are up to date" in dvc("repro")


@pytest.mark.skipif(find_spec("dvc_azure") is not None, reason="the azure extra is installed")
def test_a_remote_that_needs_an_extra_is_named_before_any_work(workspace, dvc):
    dvc("remote", "add", "-d", "store", "azure://container/bluelight")
    result = run("-w", workspace, "train")
    assert result.exit_code == 2
    assert "pip install 'bluelight-mobility[azure]'" in result.stderr
    assert "Judging" not in result.stderr


def test_a_run_is_pushed_to_s3_and_reproduced_from_there(workspace, bucket, city, dvc, tmp_path):
    bluelight.train(workspace)
    assert city.logs[0].read_bytes() in bucket().values()
    shutil.rmtree(workspace / ".dvc/cache")
    assert bluelight.reproduce(workspace, "champion", tmp_path / "again") == {}

    dvc("pull")
    dvc("remote", "modify", "store", "url", "s3://no-such-bucket")
    result = run("-w", workspace, "train")
    assert result.exit_code == 1
    assert "the DVC remote store cannot be used" in result.stderr
    assert "verdict stands" in result.stderr


def test_experiments_metrics_and_plots_work_once_the_workspace_gains_git(workspace, git, dvc):
    params_file = workspace / "params.yaml"
    params_file.write_text(params_file.read_text().replace("  - en_route\n", "  - en_route\n  - 010\n"))
    outcome = bluelight.train(workspace)
    before = Workspace(workspace).params()
    git("add", "--all")
    git("commit", "--message", "Train")
    assert not [name for name in git("ls-files").split() if name.endswith(".parquet") or "cache" in name]
    headline = json.loads(dvc("metrics", "show", "--json"))[""]["data"]
    assert list(headline) == ["data/metrics.json"]
    assert headline["data/metrics.json"]["data"]["mae_s"] == round(outcome.scores["best"]["mae_s"], 3)

    dvc("exp", "run", "--temp", "--name", "apart", "-S", "best.trees=0")
    dvc("exp", "run", "--name", "in-place", "-S", "best.trees=0")
    after = Workspace(workspace).params()
    assert after.selection.statuses == ("en_route", "010")
    assert after == before.model_copy(update={"best": before.best.model_copy(update={"trees": 0})})
    table = pd.read_csv(io.StringIO(dvc("exp", "show", "--csv"))).set_index("Experiment")
    change = json.loads(dvc("metrics", "diff", "--json"))["data/metrics.json"]["mae_s"]
    assert table.mae_s["apart"] == table.mae_s["in-place"] == change["new"] != change["old"]
    dvc("plots", "show")
    assert (workspace / "dvc_plots/index.html").read_text().count("vegaEmbed(") == 3

    shutil.rmtree(workspace / ".git")
    result = run("-w", workspace, "train")
    assert "Version 2" in result.stdout
    assert stages_run(result.stderr) == []


def test_new_roads_are_matched_only_to_the_months_that_training_uses(workspace, city, tmp_path):
    edit_params(workspace, training={"max_months": 1})
    bluelight.ingest(workspace, city.logs[2:])
    bluelight.set_roads(workspace, bluelight.synthesise(tmp_path, blocks=20, months=1, journeys=5).roads)
    matched = [stage for stage in plan_stages(Workspace(workspace)) if stage.startswith("match")]
    assert matched == ["match@2024-02", "match@2024-03"]

    bluelight.set_roads(workspace, city.roads)
    assert "up to 2024-01 are older than training.max_months" in run("-w", workspace, "train").stderr
    bluelight.train(workspace, overrides={"training.max_months": 2}, promote=False)
    assert read_json(workspace / "data/held_out/split.json")["training_months"] == ["2024-01", "2024-02"]
