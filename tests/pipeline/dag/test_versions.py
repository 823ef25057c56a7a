from helpers import ROOT

from bluelight.files.atomic import read_json
from bluelight.files.yaml_files import read_yaml
from bluelight.pipeline.dag.stages import STAGES
from bluelight.pipeline.dag.versions import STAGE_CODE, write_versions
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.source_code import PACKAGE, files_behind


def test_dvc_yaml_the_stages_and_their_code_name_the_same_stages():
    assert list(read_yaml(ROOT / "dvc.yaml")["stages"]) == list(STAGES) == list(STAGE_CODE)


def test_a_stage_stands_on_what_it_imports_and_not_on_later_stages():
    def behind(stage):
        return {path.relative_to(PACKAGE).as_posix() for path in files_behind(STAGE_CODE[stage])}

    assert {"avls/journeys.py", "matching/hmm/seeds.py", "kernels.py"} <= behind("match")
    assert "models/best/fitting.py" not in behind("match")
    assert {"models/best/fitting.py", "models/metrics/weekly.py", "models/tuning/tuners/swarm.py"} <= behind("fit")


def test_an_override_reaches_only_the_stages_that_read_it(unpack):
    workspace = Workspace.open(unpack(2) / "workspace")
    write_versions(workspace, {"tuning.tuner": "cpso"})
    overridden = [stage for stage in STAGES if read_json(workspace.version_file(stage))["overrides"]]
    assert overridden == ["tune", "fit", "refit"]
