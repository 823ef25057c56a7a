"""A large run's charts are drawn in a second process. Here a small one passes for large."""

import subprocess
import sys

import pytest

from bluelight.errors import InputError
from bluelight.kernels import on_cores
from bluelight.pipeline.release import drawing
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
    with drawing.drawing_ahead(workspace, workspace.params(overrides)) as get_charts:
        return get_charts()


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
    with drawing.drawing_ahead(large, large.params()):
        pass
    [process] = started
    assert process.returncode not in (None, 0)


def test_a_small_run_starts_no_process(workspace, started):
    small = Workspace.open(workspace)
    with on_cores(2), drawing.drawing_ahead(small, small.params()):
        assert not started
