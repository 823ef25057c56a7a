import re
import sys
import weakref

import numpy as np
import pytest
from helpers import wait_for

from bluelight import progress as module
from bluelight.progress import long_step, progress


@pytest.fixture
def written(capsys, monkeypatch):
    """A function that gives all that has been written to the log."""
    monkeypatch.setattr(module, "_LOG_INTERVAL_S", 0.02)
    parts = []

    def so_far():
        parts.append(capsys.readouterr().err)
        return "".join(parts)

    return so_far


def test_a_long_step_reports_its_open_bars_in_plain_lines(written):
    with long_step(), long_step(), progress("Learning", total=4000, unit=" fits") as outer:
        list(progress("Finished", range(3)))
        outer.update(1500)
        for _ in progress("Passing", range(2), unit=" passes"):
            wait_for(lambda: "Learning, 1,500 of 4,000 fits; Passing, 0 of 2 passes\n" in written())
    assert all(re.fullmatch(r"  \d+ s: [\w ,;]+", line) for line in written().split("\n")[:-1])


def test_a_long_step_with_no_bar_says_that_it_works_in_a_terminal_too(written, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with long_step():
        wait_for(lambda: " s: working\n" in written())


def test_a_short_step_says_nothing_and_a_failed_one_stops_reporting(capsys):
    with pytest.raises(KeyError), long_step():
        list(progress("Quick", range(3)))
        raise KeyError
    assert not capsys.readouterr().err
    assert not module._long_steps


def test_a_long_step_does_not_keep_the_items_of_its_bars():
    items = np.arange(3)
    held = weakref.ref(items)
    with long_step():
        list(progress("Quick", items))
        del items
        assert held() is None
