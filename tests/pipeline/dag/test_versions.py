import inspect
from pathlib import Path

import pytest
from helpers import ROOT

import bluelight
from bluelight.files.atomic import read_json
from bluelight.pipeline.dag.stages import STAGES
from bluelight.pipeline.dag.versions import STAGE_CODE, write_versions
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import read_yaml

PACKAGE = Path(bluelight.__file__).parent


def test_dvc_yaml_the_stages_and_their_code_name_the_same_stages():
    assert list(read_yaml(ROOT / "dvc.yaml")["stages"]) == list(STAGES) == list(STAGE_CODE)


@pytest.mark.parametrize("stage", STAGES)
def test_the_code_behind_a_stage_exists_and_includes_its_own_module(stage):
    paths = [PACKAGE / name for name in STAGE_CODE[stage]]
    assert [path for path in paths if not path.exists()] == []
    assert Path(inspect.getfile(STAGES[stage])) in paths


def test_an_override_reaches_only_the_stages_that_read_it(unpack):
    workspace = Workspace.open(unpack(2) / "workspace")
    write_versions(workspace, {"tuning.tuner": "cpso"})
    overridden = [stage for stage in STAGES if read_json(workspace.version_file(stage))["overrides"]]
    assert overridden == ["tune", "fit", "refit"]
