from importlib.util import find_spec

import pytest
from helpers import run

import bluelight
from bluelight.pipeline.dag import versions
from bluelight.pipeline.dag.repo import plan_stages
from bluelight.pipeline.workspace.folder import Workspace


def test_new_roads_or_new_code_redo_what_depends_on_them(workspace, monkeypatch, tmp_path):
    opened = Workspace(workspace)
    assert plan_stages(opened) == []

    monkeypatch.setitem(versions.STAGE_CODE, "tune", "errors.py")
    versions.write_versions(opened)
    assert plan_stages(opened) == ["tune", "fit", "evaluate", "refit"]

    other_city = bluelight.synthesise(tmp_path, blocks=20, months=1, journeys=5)
    bluelight.set_roads(workspace, other_city.roads)
    assert {"match@2024-01", "match@2024-02"} <= set(plan_stages(opened))


def test_plain_dvc_repro_agrees_with_the_flow(workspace, dvc):
    scores = (workspace / "data/scores.json").read_text()
    assert "bluelight stage evaluate" in dvc("repro", "--force", "--single-item", "evaluate")
    assert (workspace / "data/scores.json").read_text() == scores
    assert "Data and pipelines are up to date" in dvc("repro")


@pytest.mark.skipif(find_spec("dvc_s3") is not None, reason="the s3 extra is installed")
def test_a_remote_that_needs_an_extra_is_named_before_any_work(workspace, dvc):
    dvc("remote", "add", "-d", "store", "s3://bucket/bluelight")
    result = run("-w", workspace, "train")
    assert result.exit_code == 2
    assert "pip install 'bluelight-mobility[s3]'" in result.stderr
    assert "Judging" not in result.stderr
