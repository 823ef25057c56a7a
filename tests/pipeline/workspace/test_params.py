import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT, grid_ways, write_osm

import bluelight
from bluelight.pipeline.dag.git import ignore_rules
from bluelight.pipeline.dag.repo import open_repo
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params, load_params
from bluelight.shipped import shipped


def load(folder, text, overrides=None):
    (folder / "params.yaml").write_text(text)
    return load_params(folder / "params.yaml", overrides)


def test_an_override_leaves_the_rest_of_its_section(tmp_path):
    text = "tuning: {tuner: tpe, evaluations: 7}"
    dotted = load(tmp_path, text, {"tuning.tuner": "cpso"})
    assert dotted.tuning.tuner == "cpso"
    assert dotted.tuning.evaluations == 7
    assert load(tmp_path, text, {"tuning": {"tuner": "cpso"}}) == dotted


def test_a_section_with_nothing_under_it_takes_its_defaults(tmp_path):
    assert load(tmp_path, "tuning:\ngate:\n") == Params()


def test_the_shipped_params_are_the_defaults():
    assert load_params(shipped("params.yaml")) == Params()


@pytest.mark.skipif((ROOT / "data/catalogue.json").exists(), reason="the checkout is in use as a workspace")
def test_the_checkout_starts_with_the_defaults():
    suites = [f"expectations/{path.name}" for path in (ROOT / "expectations").iterdir()]
    for name in ("params.yaml", "dvc.yaml", *suites):
        assert (ROOT / name).read_text() == shipped(name).read_text(), "run `make defaults`"
    assert ignore_rules() in (ROOT / ".gitignore").read_text()


def test_editing_the_checkout_changes_no_other_workspace(tmp_path):
    checkout = tmp_path / "checkout"
    for folder in ("src", "flows", "expectations"):
        shutil.copytree(ROOT / folder, checkout / folder, ignore=shutil.ignore_patterns("__pycache__"))
    (checkout / "params.yaml").write_text("seed: 7\n")
    roads = str(write_osm(tmp_path / "roads.osm", grid_ways()))
    program = (
        "import sys, bluelight\n"
        "for folder in ('.', '../other'): bluelight.init_workspace(folder, network=sys.argv[1], timezone='UTC')"
    )
    subprocess.run(
        [sys.executable, "-c", program, roads], cwd=checkout, env=os.environ | {"PYTHONPATH": "src"}, check=True
    )
    assert Workspace(checkout).params().seed == 7
    assert Workspace(tmp_path / "other").params() == Params()
    with open_repo(Workspace(checkout)) as repo:
        assert {stage.relpath for stage in repo.index.stages if stage.cmd} == {"dvc.yaml"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("matching:\n  radius: 9", "matching.radius is not a setting. Did you mean matching.radius_m"),
        ("tuner: cpso", "Did you mean tuning.tuner"),
        ("tuning:\n  evaluations: -1", "tuning.evaluations is -1"),
        ("timezone: Mars", "not a time zone"),
        ("seed: [", "line 1"),
    ],
)
def test_a_mistake_in_params_is_named(tmp_path, text, message):
    (tmp_path / "params.yaml").write_text(text)
    with pytest.raises(bluelight.InputError, match=message):
        load_params(tmp_path / "params.yaml")
