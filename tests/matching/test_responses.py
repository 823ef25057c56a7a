import logging

import pandas as pd
import pytest
from dispatch_records import make_responses, responses_of
from helpers import grid_ways, make_network

from bluelight import InputError, prepare_responses


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    return make_network(tmp_path_factory.mktemp("grid"), grid_ways())


def taking(table, seconds):
    return table.assign(arrive=table.depart + pd.to_timedelta(seconds, unit="s"))


def test_only_the_impossible_is_left_out_and_each_loss_is_counted(grid, caplog):
    table = make_responses(100, station="1", vehicle_type="AEU")
    table = taking(table, [0, -5, 9000, 2, 1500, None, *[100] * 94])
    table.loc[6, ["to_lat", "to_lon"]] = table.loc[6, ["to_lon", "to_lat"]].tolist()
    table.loc[7, "to_lat"] += 0.03
    table.loc[8, "from_lat"] = None
    table.loc[9, "vehicle_type"] = "bicycle"
    with caplog.at_level(logging.INFO, logger="bluelight"):
        drives = prepare_responses(pd.concat([table, table[-3:]]), grid)
    assert drives.journeys.actual_s.tolist() == [1500, *[100] * 90]
    assert drives.is_response.all()
    assert {message for message in caplog.messages if message.startswith("left out")} == {
        "left out 3: duplicate or superseded",
        'left out 2: quarantined: fails "the arrival is after the departure"',
        'left out 1: quarantined: fails "the drive takes at most two hours"',
        'left out 1: quarantined: fails "the drive needs at most 200 km/h"',
        'left out 1: quarantined: fails "lat and lon are not swapped"',
        'left out 1: quarantined: fails "both ends are within 1 km of a road"',
        'left out 1: quarantined: fails "the response starts at coordinates or a known station"',
        "left out 1: a response has no arrival",
        "left out 1: vehicle_type 'bicycle' is not selected",
    }


@pytest.mark.parametrize("callsign", ["A1", None])
def test_a_later_export_corrects_an_earlier_one(grid, callsign):
    table = make_responses(6, callsign=callsign)
    drives = prepare_responses([table[:4], taking(table[2:], 110)], grid)
    assert drives.journeys.actual_s.tolist() == [100, 100, 110, 110, 110, 110]


@pytest.mark.parametrize("seconds", [2, 900, 3000])
def test_a_month_that_is_not_of_drives_cannot_hide_among_good_ones(grid, seconds):
    april = taking(make_responses(40, start=pd.Timestamp("2024-04-05T10:00Z")), seconds)
    with pytest.raises(InputError, match=r"(?s)in 2024-04.*from setting off to arriving"):
        prepare_responses([make_responses(600), april], grid)


def test_two_bad_rows_in_a_tiny_month_stop_nothing(grid):
    april = taking(make_responses(5, start=pd.Timestamp("2024-04-01T00:00Z")), [0, 0, 100, 100, 100])
    assert len(prepare_responses([make_responses(100), april], grid)) == 103


def test_the_errors_say_what_to_set(grid):
    with pytest.raises(InputError, match=r"'engine'.*selection\.vehicle_types"):
        prepare_responses(make_responses(vehicle_type="engine"), grid)
    with pytest.raises(InputError, match=r"(?s)station is 3.*--kind stations"):
        prepare_responses(make_responses(station=3).drop(columns=["from_lat", "from_lon"]), grid)
    with pytest.raises(InputError, match="swapped"):
        prepare_responses(make_responses().rename(columns={"to_lat": "to_lon", "to_lon": "to_lat"}), grid)


@pytest.mark.parametrize("unknown", [[], ["callsign"]])
def test_with_gps_each_drive_counts_once(network, drives, later_drives, unknown, tmp_path):
    table = pd.concat([responses_of(drives), responses_of(later_drives)]).drop(columns=unknown)
    both = prepare_responses(table, network, gps=drives)
    assert (len(both), both.is_response.sum()) == (len(drives) + len(later_drives), len(later_drives))
    both.save(tmp_path)
    assert type(both).load(tmp_path).journeys.dtypes.to_dict() == drives.journeys.dtypes.to_dict()
