"""Fourteen synthetic months, each run only by what is in the inbox."""

import shutil
import signal

import pandas as pd
import pytest
from helpers import QUICK, aliases, edit_params, start

import bluelight
from bluelight.pipeline.release.health import workspace_health


@pytest.fixture
def fleet(tmp_path):
    return bluelight.synthesise(tmp_path / "fleet", blocks=16, journeys=130, months=14, idle_rows=2, seed=3)


@pytest.fixture
def workspace(fleet, prefect_api, tmp_path):
    folder = tmp_path / "workspace"
    bluelight.init_workspace(folder, network=fleet.roads, timezone="Europe/London")
    # So few journeys prove only wide margins, and their measures swing from month to month.
    gate = {"margin": 0.3, "tolerance": 0.1, "route_margin": 0.5, "coverage_margin": 0.2}
    drift = {"champion_mae_s": 1, "speed_mph": 0.25}
    edit_params(folder, **QUICK, gate=gate, drift=drift, schedule={"settle_s": 0}, training={"max_months": 4})
    (folder / "inbox").mkdir()
    return folder


def test_each_month_ends_with_the_right_champion_and_the_right_alerts(fleet, workspace, webhook):
    def deliver(*months, change=None):
        for month in months:
            log = fleet.logs[month - 1]
            if change:
                change(pd.read_csv(log, dtype=str)).to_csv(workspace / "inbox" / log.name, index=False)
            else:
                shutil.copy(log, workspace / "inbox")

    def state():
        events = [message["event"] for message in webhook]
        webhook.clear()
        return aliases(workspace)["champion"], events, list(workspace_health(workspace)["problems"])

    def run_with(*months, change=None):
        deliver(*months, change=change)
        bluelight.train(workspace)
        return state()

    assert run_with(1, 2) == (1, [], [])
    assert run_with(3) == (2, [], [])

    # The fourth month's file comes only after the fifth's.
    assert run_with() == (2, ["silence"], ["silence"])
    assert run_with(5) == (3, [], [])
    assert run_with(4, 6) == (4, [], [])

    # A bad month stops the run, until its corrected file comes with the next.
    with pytest.raises(bluelight.InputError, match="2024-07 failed validation"):
        run_with(7, change=lambda rows: rows.assign(lat=rows.lat.mask(rows.index % 2 == 0, "999")))
    assert state() == (4, ["failure"], ["failure"])
    assert run_with(7, 8) == (5, [], [])

    deliver(9)
    killed = start(workspace, "train")
    assert any(line.endswith("] fit\n") for line in killed.stdout)
    killed.send_signal(signal.SIGKILL)
    killed.communicate()
    assert aliases(workspace) == {"champion": 5}
    assert run_with() == (6, [], [])

    # The feed stops for two months, and then catches up.
    assert run_with() == (6, ["silence"], ["silence"])
    assert run_with() == (6, ["silence"], ["silence"])
    assert run_with(10, 11, 12) == (7, [], [])

    # A tracker that reports half as often is drift, and no reason to keep the old champion.
    assert run_with(13, change=lambda rows: rows[rows.groupby("callsign").cumcount() % 2 == 0]) == (8, ["drift"], [])
    assert run_with(14) == (9, [], [])
    assert bluelight.load_registered(workspace).trained_until_s > pd.Timestamp("2025-02-20", tz="UTC").timestamp()
