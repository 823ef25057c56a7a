import shutil

import pytest
from helpers import edit_params, run
from pipeline.intake.sending import counted, journey, send

import bluelight
from bluelight.pipeline.intake.months import sync_months
from bluelight.pipeline.workspace.folder import Workspace


@pytest.mark.parametrize("order", [1, -1])
def test_a_journey_across_a_months_end_stays_whole_whichever_file_comes_first(folder, order):
    crossing = journey("2024-03-31 23:59:10")
    files = [
        ("march.csv", journey("2024-03-05", "0"), crossing[:4]),
        ("april.csv", crossing[4:], journey("2024-04-01 00:30", "2")),
    ]
    for file in files[::order]:
        send(folder, *file)
    assert counted(folder) == {"2024-03": 16, "2024-04": 8}
    assert send(folder, "may.csv", journey("2024-05-05", "3")) == ["2024-05"]


def test_a_month_can_be_withdrawn_and_brought_back(folder):
    send(folder, "a.csv", journey("2024-03-05"), journey("2024-04-05", "2"))
    bluelight.withdraw_month(folder, "2024-04")
    assert counted(folder) == {"2024-03": 8}
    assert "(withdrawn)" in run("-w", folder, "status").stdout
    shutil.rmtree(folder / ".bluelight")
    bluelight.withdraw_month(folder, "2024-04", undo=True)
    assert counted(folder) == {"2024-03": 8, "2024-04": 8}


def test_a_new_time_zone_rereads_local_stamps(folder):
    log = journey("2024-03-01 02:00")
    send(folder, "local.csv", log.assign(time=log.time.dt.tz_localize(None)))
    edit_params(folder, timezone="Asia/Tokyo")
    assert sync_months(Workspace(folder)) == ["2024-02"]
