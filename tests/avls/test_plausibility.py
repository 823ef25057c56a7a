import json

import pandas as pd
import pytest
from helpers import ROOT, START, make_network
from known_fleet import WAYS, drive_fleet

import bluelight
from bluelight.avls.cleaning import clean_journeys
from bluelight.avls.plausibility import check_journeys
from bluelight.avls.shapes import select_journeys

SUITE = ROOT / "expectations/journeys.json"


@pytest.fixture(scope="module")
def log():
    log, _ = drive_fleet(START, vehicles=20, jobs=10).export("statuses")
    return log


@pytest.fixture(scope="module")
def journeys_of(tmp_path_factory):
    grid = make_network(tmp_path_factory.mktemp("grid"), WAYS)

    def cut(log, **selection):
        chosen = select_journeys(bluelight.read_log(log), bluelight.SelectionSettings(**selection), grid)
        return clean_journeys(chosen.fixes, bluelight.CleaningSettings()).journeys

    return cut


def test_drives_pass(log, journeys_of):
    result = check_journeys({"2024-03": journeys_of(log)}, SUITE)
    assert result.failures == []
    assert {check["outcome"] for check in result.checks} == {"passed"}


def test_joined_drives_fail_and_the_advice_mends_them(log, journeys_of):
    only_driving = log[log.status == "en_route"]
    assert "selection.split_gap_s" in check_journeys({"2024-03": journeys_of(only_driving)}, SUITE).explain()
    assert not check_journeys({"2024-03": journeys_of(only_driving, split_gap_s=60)}, SUITE).failures


def test_a_status_that_covers_the_scene_fails(log, journeys_of):
    rows_on_scene_so_far = (log.status == "on_scene").groupby(log.callsign).cumsum()
    rows_since_scene = log.groupby(["callsign", rows_on_scene_so_far]).cumcount()
    busy = log.assign(status=log.status.mask(rows_since_scene < 10, "en_route"))
    explanation = check_journeys({"2024-03": journeys_of(busy)}, SUITE).explain()
    assert "standing_share" in explanation
    assert "time at the scene or on standby" in explanation


def test_fragments_fail(log, journeys_of):
    flickering = log.assign(siren=log.groupby("callsign").cumcount() % 4 < 2)
    assert "broken into pieces" in check_journeys({"2024-03": journeys_of(flickering)}, SUITE).explain()


def test_two_vehicles_under_one_callsign_fail(log, journeys_of):
    twin = log.assign(time=log.time + pd.Timedelta(seconds=7), lat=log.lat + 0.03).query("status == 'en_route'")
    assert "share a callsign" in check_journeys({"2024-03": journeys_of(pd.concat([log, twin]))}, SUITE).explain()


def test_a_small_bad_month_cannot_hide_and_one_odd_journey_fails_no_month(log, journeys_of):
    good = journeys_of(log)
    assert check_journeys({"2024-03": good, "2024-04": good[:8].assign(minutes=300.0)}, SUITE).months == ["2024-04"]
    assert not check_journeys({"2024-03": good, "2024-04": good[:2].assign(minutes=[300.0, 5.0])}, SUITE).failures


def test_a_users_own_expectation_is_run(log, journeys_of, tmp_path):
    median = {"type": "expect_column_median_to_be_between", "kwargs": {"column": "km", "max_value": 0.5}}
    (tmp_path / "journeys.json").write_text(json.dumps({"name": "ours", "expectations": [median]}))
    result = check_journeys({"2024-03": journeys_of(log)}, tmp_path / "journeys.json")
    assert "expect_column_median_to_be_between(km) fails in all: found 2." in result.failures[0]


def test_a_warning_stops_nothing(log, journeys_of, tmp_path, caplog):
    kwargs = {"column": "km", "max_value": 0.5}
    median = {"type": "expect_column_median_to_be_between", "kwargs": kwargs, "severity": "warning"}
    (tmp_path / "journeys.json").write_text(json.dumps({"name": "ours", "expectations": [median]}))
    assert not check_journeys({"2024-03": journeys_of(log)}, tmp_path / "journeys.json").failures
    assert "expect_column_median_to_be_between(km)" in caplog.text


def test_a_month_is_named_with_one_of_its_journeys(log, journeys_of):
    good = journeys_of(log)
    nine_slow_copies = good.iloc[[0] * 9].assign(minutes=61.5)
    result = check_journeys({"2024-03": good, "2024-04": nine_slow_copies}, SUITE)
    assert "9 of the 9 journeys in 2024-04 (100%), and journeys.json allows 10%" in result.failures[0]
    assert f"A0 at {good.depart[0]:%F %T} UTC, minutes 61.50" in result.failures[0]
