import subprocess
import sys

import pytest
from filelock import FileLock
from helpers import wait_for

from bluelight import compile_ahead
from bluelight.compile_ahead import compiling_ahead


@pytest.fixture
def receipt(tmp_path, monkeypatch):
    """That of a machine with two cores, on which nothing has been rehearsed."""
    monkeypatch.setattr(compile_ahead, "core_count", lambda: 2)
    monkeypatch.setattr(compile_ahead, "rehearsal_receipt", lambda: tmp_path / "rehearsed")
    return tmp_path / "rehearsed"


@pytest.fixture
def rehearsals(monkeypatch):
    """The processes that have been started."""
    started = []

    class Recorded(subprocess.Popen):
        def __init__(self, command, **options):
            super().__init__(command, **options)
            if command[0] == sys.executable:
                started.append(self)

    monkeypatch.setattr(subprocess, "Popen", Recorded)
    return started


@pytest.mark.slow
def test_a_rehearsal_runs_to_its_end_and_is_not_repeated(receipt, rehearsals):
    with compiling_ahead():
        (rehearsal,) = rehearsals
        wait_for(lambda: rehearsal.poll() is not None)
    assert rehearsal.returncode == 0, "run `python -m bluelight.synthetic.rehearsal FOLDER FILE` to see why"
    assert receipt.exists()
    with compiling_ahead():
        assert len(rehearsals) == 1


def test_a_run_that_fails_keeps_its_own_error_and_stops_the_rehearsal(receipt, rehearsals):
    with pytest.raises(OSError, match="the run's own"), compiling_ahead():
        raise OSError("the run's own")
    (rehearsal,) = rehearsals
    assert rehearsal.returncode not in (None, 0)
    assert not receipt.exists()


def test_nothing_is_started_while_another_run_rehearses(receipt, rehearsals):
    with FileLock(receipt.with_name("rehearsal.lock")), compiling_ahead():
        assert rehearsals == []


def test_nothing_is_started_on_one_core(receipt, rehearsals, monkeypatch):
    monkeypatch.setattr(compile_ahead, "core_count", lambda: 1)
    with compiling_ahead():
        assert rehearsals == []
