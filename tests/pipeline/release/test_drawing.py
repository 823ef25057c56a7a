"""A large run's charts are drawn in a second process. Here a small one passes for large."""

import subprocess
import sys

import pytest
from helpers import registry

from bluelight.errors import InputError
from bluelight.kernels import on_cores
from bluelight.pipeline.release import drawing, registration
from bluelight.pipeline.release.drawing import Drawing
from bluelight.pipeline.release.gate import judge_and_register
from bluelight.pipeline.release.judging import compare_new_model
from bluelight.pipeline.tracking.store import database_file
from bluelight.pipeline.workspace.folder import Workspace


@pytest.fixture
def started(monkeypatch):
    """The processes that have been started."""
    processes = []

    class Recorded(subprocess.Popen):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            processes.append(self)

    monkeypatch.setattr(subprocess, "Popen", Recorded)
    return processes


@pytest.fixture
def large(workspace, monkeypatch):
    monkeypatch.setattr(drawing, "_LEAST_JOURNEYS", 0)
    with on_cores(2):
        yield Workspace.open(workspace)


def pictures(workspace, overrides=None):
    with Drawing(workspace, workspace.params(overrides)) as under_way:
        under_way.start()
        return under_way.charts()


def test_a_second_process_draws_the_same_pictures_by_the_same_overrides(large, started):
    overrides = {"tuning.objective": "position", "report.centre_lat_lon": [51.5, -0.1]}  # both show in a chart
    apart = pictures(large, overrides)
    assert [process.returncode for process in started] == [0]
    with on_cores(1):
        assert apart == pictures(large, overrides)
    assert len(started) == 1


def test_an_error_in_the_second_process_reaches_the_user_as_a_message(large, started):
    (large.root / "districts.geojson").write_text("not a map")
    with pytest.raises(InputError, match=r"districts\.geojson"):
        pictures(large, {"report.districts": "districts.geojson"})
    assert [process.returncode for process in started] == [1]


def test_the_pictures_are_drawn_even_if_no_process_can_start(large, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    assert pictures(large)["methods"].startswith(b"\x89PNG")


def test_a_process_whose_pictures_are_not_wanted_is_stopped(large, started):
    with Drawing(large, large.params()) as under_way:
        under_way.start()
        under_way.start()
    [process] = started
    assert process.returncode not in (None, 0)


def test_a_small_run_starts_no_process(workspace, started):
    small = Workspace.open(workspace)
    with on_cores(2), Drawing(small, small.params()) as under_way:
        under_way.start()
    assert not started


@pytest.mark.parametrize("champion", ["copied", "not copied", "in a shared store", "none"])
def test_drawing_starts_at_once_unless_a_champion_must_be_scored(large, started, monkeypatch, tmp_path, champion):
    def drawing_processes():
        return [process for process in started if drawing.__name__ in process.args]

    def compare(*arguments):
        assert len(drawing_processes()) == (1 if champion == "none" else 0)
        return compare_new_model(*arguments)

    with registry(large.root) as models:
        models.tag(models.find(1), fingerprint="of another model")
        if champion == "none":
            models.client.delete_registered_model_alias(models.name, "champion")
    if champion != "copied":
        (large.state / "champion.json").unlink()
    if champion == "in a shared store":
        shared = database_file(large).rename(tmp_path / "shared.db")
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{shared}")
    monkeypatch.setattr(registration, "compare_new_model", compare)
    outcome = judge_and_register(large)
    assert [process.returncode for process in drawing_processes()] == [0]
    with registry(large.root) as models:
        plots = {artifact.path for artifact in models.client.list_artifacts(outcome.run_id, "plots")}
    assert {"plots/maps.png", "plots/methods.png"} <= plots
