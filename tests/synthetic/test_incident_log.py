import numpy as np
import pandas as pd
import pytest

from bluelight.synthetic.incident_log import report_incidents


@pytest.fixture(scope="module")
def rows(fleet):
    rng = np.random.default_rng(0)
    journeys = fleet.drive_month(pd.Period("2024-01"), 1500, rng)
    return report_incidents(fleet.network, journeys, idle_rows=12, rng=rng)


def test_a_vehicle_has_no_incident_until_it_is_sent(rows):
    assert rows.incident_id.isna().tolist() == (rows.status == "available").tolist()


def test_a_vehicle_stands_unless_it_is_en_route(rows):
    sound = rows[rows.speed_mph != 255]
    assert (sound.speed_mph[sound.status != "en_route"] == 0).all()
    assert sound.speed_mph[sound.status == "en_route"].median() > 10


def test_the_log_has_every_kind_of_faulty_row(rows):
    faults = {
        "duplicate": rows.duplicated(),
        "stale": rows.duplicated(["callsign", "lat", "lon"]) & ~rows.duplicated(["callsign", "time"]),
        "zeroed": (rows.lat == 0) & (rows.lon == 0),
        "off the globe": rows.lat > 90,
        "no position": rows.lon.isna(),
        "no clock": rows.time.dt.year == 1970,
        "too fast": rows.speed_mph == 255,
    }
    assert [name for name, faulty in faults.items() if not 0 < faulty.mean() < 0.03] == []


def test_a_few_journeys_have_a_gap(rows):
    timed = rows[rows.time.dt.year > 1970]
    longest_step = timed.groupby("incident_id").time.agg(lambda time: time.diff().max())
    assert (longest_step > pd.Timedelta(seconds=15)).mean() == pytest.approx(0.06, abs=0.02)
