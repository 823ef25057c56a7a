import numpy as np
import pandas as pd
import pytest
from files.samples import CLEAN_ROWS, assert_clean, read_saved
from helpers import STREET, degrees, make_log, make_network
from pyproj import Transformer

import bluelight
from bluelight.avls.shapes import select_journeys


@pytest.mark.parametrize(
    ("first", "second"),
    [("2024-10-27 01:59:50", "2024-10-27 01:00:05"), ("2024-03-31 00:59:50", "2024-03-31 02:00:05")],
)
@pytest.mark.parametrize("order", [1, -1])
def test_local_times_across_a_clock_change_are_fifteen_seconds_apart(tmp_path, first, second, order):
    lines = [f"{time},A1,51.5,0\n" for time in (first, second)][::order]
    times = read_saved(tmp_path, "time,callsign,lat,lon\n" + "".join(lines), timezone="Europe/London").time
    assert (times[1] - times[0]).total_seconds() == 15 * order


@pytest.mark.parametrize(
    ("heading", "value", "unit"), [("Speed (km/h)", 48.28032, None), ("speed m/s", 13.4112, None), ("Speed", 30, "mph")]
)
def test_speeds_in_any_stated_unit(heading, value, unit):
    assert_clean(CLEAN_ROWS.assign(**{heading: value}), CLEAN_ROWS.assign(speed_mph=30.0), speed_unit=unit)


def test_what_a_file_does_not_state_is_asked_for(tmp_path):
    with pytest.raises(bluelight.InputError, match=r"avls\.speed_unit"):
        bluelight.read_log(CLEAN_ROWS.assign(speed=30))
    to_grid = Transformer.from_crs("EPSG:4326", "EPSG:27700", always_xy=True)
    east, north = to_grid.transform(CLEAN_ROWS.lon, CLEAN_ROWS.lat)
    projected = CLEAN_ROWS.drop(columns=["lat", "lon"]).assign(Easting=[f"{x:,.2f}" for x in east], Northing=north)
    with pytest.raises(bluelight.InputError, match=r"avls\.crs"):
        bluelight.read_log(projected)
    assert_clean(projected, crs="EPSG:27700")


def test_swedish_pings_under_the_mission_filters(tmp_path):
    network = make_network(tmp_path, [([(0, 0), (6000, 0)], STREET)])
    drive = [(x, 0) for x in (0, 5, 300, 600, 1000, 1400, 1800, 2200, 2600, 2605, 2300)]
    missions = {"good": drive, "short": drive[3:5], "helicopter": [(x, 900) for x, _ in drive]}
    end_lat, end_lon = degrees([(2650, 40)])
    log = pd.concat(
        make_log(points, times_s=30 * np.arange(len(points)), callsign=name) for name, points in missions.items()
    )
    headings = {"callsign": "id", "lat": "startLat", "lon": "startLon", "time": "positionTime"}
    pings = log.drop(columns="incident_id").rename(columns=headings).assign(endLat=end_lat[0], endLon=end_lon[0])
    chosen = select_journeys(bluelight.read_log(pings), bluelight.SelectionSettings(), network)
    assert {reason: count for reason, count in chosen.removed.items() if count} == {
        "mission with too few pings": 2,
        "mission off the roads": 11,
        "after the mission arrived": 2,
    }
    # The first 500 m stay in the mission's time, and no step that begins in them teaches a speed.
    assert chosen.fixes.doubtful.tolist() == [True] * 4 + [False] * 5
