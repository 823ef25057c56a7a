"""The stages of a month work on a part of it at a time, and must give what the whole month would in memory."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import write_osm
from known_fleet import WAYS
from untidy_months import MONTH, UNTIDY_SHAPES, bare_workspace, untidy_month

import bluelight
from bluelight.avls import chunks, vehicle_groups
from bluelight.avls.cleaning import clean_journeys
from bluelight.avls.logs import LOG_NAMES
from bluelight.avls.shapes import select_journeys
from bluelight.avls.suites import Checker, load_suite
from bluelight.avls.validation import superseded
from bluelight.files.atomic import read_json
from bluelight.files.output import write_table
from bluelight.matching import batches, estimation
from bluelight.matching.drives import Drives
from bluelight.matching.matcher import Matcher
from bluelight.matching.tracks import to_tracks
from bluelight.models.records import load_record
from bluelight.models.sums import SpeedSums
from bluelight.network.extent import km_off_network
from bluelight.network.snapping import snap
from bluelight.pipeline.dag.funnel import count_cleaning
from bluelight.pipeline.dag.stages.clean import clean
from bluelight.pipeline.dag.stages.match import match
from bluelight.pipeline.dag.stages.validate import validate
from bluelight.pipeline.workspace.params import Params
from bluelight.units import MPS_PER_MPH

ONLY_A1 = {"type": "comparison", "column": {"name": "callsign"}, "operator": "==", "parameter": "A1"}
EXPECTATIONS = [
    ("column_values_to_be_null", {"column": "problem", "mostly": 0.9}),
    ("column_values_to_not_be_null", {"column": "status", "mostly": 0.99}),
    ("column_values_to_be_between", {"column": "km_off_network", "max_value": 1, "mostly": 0.9}),
    ("column_values_to_be_between", {"column": "line", "min_value": 200, "mostly": 0.5}),
    ("column_values_to_be_between", {"column": "lat", "max_value": 51.52, "mostly": 0.95}),
    ("column_values_to_be_in_set", {"column": "status", "value_set": ["en_route"], "mostly": 0.9}),
    ("column_values_to_match_regex", {"column": "callsign", "regex": "A[0-3]", "mostly": 0.9}),
    ("column_values_to_not_be_null", {"column": "incident_id", "row_condition": ONLY_A1, "mostly": 0.5}),
    ("column_pair_values_a_to_be_greater_than_b", {"column_A": "line", "column_B": "lat", "mostly": 0.99}),
    ("column_values_to_be_unique", {"column": "time", "mostly": 0.9}),
    ("compound_columns_to_be_unique", {"column_list": ["callsign", "time"]}),
    ("column_mean_to_be_between", {"column": "line", "min_value": 400}),
    ("table_row_count_to_be_between", {"min_value": 1000}),
]


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    return bluelight.read_network(write_osm(tmp_path_factory.mktemp("grid") / "roads.osm", WAYS))


@pytest.fixture
def tiny_chunks(monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_ROWS", 500)
    monkeypatch.setattr(chunks, "_FEW_LABELS", 2)
    monkeypatch.setattr(vehicle_groups, "GROUP_ROWS", 1)
    monkeypatch.setattr(batches, "BATCH_FIXES", 600)


def assert_holds(path, expected):
    """A file lists its labels in an order of its own. A length is a difference of running totals, which round."""
    found = pd.read_parquet(path)
    assert found.dtypes.astype("str").to_dict() == expected.dtypes.astype("str").to_dict()
    as_text = dict.fromkeys(expected.select_dtypes("category"), "str")
    expected = expected.astype(as_text).reset_index(drop=True)
    pd.testing.assert_frame_equal(found.astype(as_text), expected, rtol=1e-12, atol=1e-9, check_column_type=False)


def with_valid_rows(folder, network, rows):
    workspace = bare_workspace(folder, network, rows)
    valid = rows[rows.problem.isna() & (rows.lat < 90) & ~superseded(rows)].drop(columns=["problem", "line", "order"])
    write_table(valid, workspace.data / "valid" / f"{MONTH}.parquet")
    return workspace, valid


def assert_cleaned_as_in_memory(workspace, valid, network):
    params = Params()
    clean(workspace, params, MONTH)
    places = {kind: workspace.places(kind) for kind in ("stations", "hospitals")}
    selection = select_journeys(valid, params.selection, network, **places)
    cleaned = clean_journeys(selection.fixes, params.cleaning)
    assert len(cleaned.journeys) > 5
    assert_holds(workspace.data / "clean" / f"{MONTH}.parquet", cleaned.fixes)
    assert_holds(workspace.journeys_file(MONTH), cleaned.journeys)
    assert_holds(workspace.funnel_file(MONTH, "cut.parquet"), cleaned.as_cut)
    assert_holds(workspace.data / "movements" / f"{MONTH}.parquet", selection.movements)
    assert json.dumps(read_json(workspace.funnel_file(MONTH, "clean.json"))) == json.dumps(
        count_cleaning(selection, cleaned)
    )
    return selection


@pytest.mark.parametrize("shape", UNTIDY_SHAPES)
def test_cleaning_one_vehicle_at_a_time(tiny_chunks, grid, tmp_path, shape):
    assert_cleaned_as_in_memory(*with_valid_rows(tmp_path, grid, untidy_month(shape)), grid)


def test_trips_of_a_trace_one_vehicle_at_a_time(tiny_chunks, tmp_path):
    files = bluelight.synthesise(tmp_path / "city", shape="trace", blocks=40, months=1, journeys=12)
    network = bluelight.read_network(files.roads)
    rows = bluelight.read_log(files.logs[0]).drop(columns="speed_mph").assign(order=0)
    workspace, valid = with_valid_rows(tmp_path, network, rows)
    for kind in ("stations", "hospitals"):
        write_table(bluelight.read_places(files.places[kind]), workspace.places_file(kind))
    trips = assert_cleaned_as_in_memory(workspace, valid, network).movements.dropna(subset="trip")
    assert trips.callsign.nunique() > 1


@pytest.mark.parametrize("severity", ["warning", "critical"])
def test_every_kind_of_expectation_gives_the_whole_months_answer(tiny_chunks, grid, tmp_path, severity):
    rows = untidy_month("incidents")
    workspace = bare_workspace(tmp_path, grid, rows)
    suite = workspace.expectations / "avls.json"
    listed = [{"type": f"expect_{kind}", "kwargs": kwargs, "severity": severity} for kind, kwargs in EXPECTATIONS]
    suite.write_text(json.dumps({"name": "ours", "expectations": listed}))
    whole = rows[~superseded(rows)].reset_index(drop=True)
    whole["km_off_network"] = km_off_network(grid, whole.lat, whole.lon)
    checker = Checker()
    findings = {check: checker.run(check, whole) for check in load_suite(suite)}
    assert {finding.passed for finding in findings.values()} == {True, False}
    valid_file = workspace.data / "valid" / f"{MONTH}.parquet"

    if severity == "warning":
        validate(workspace, Params(), MONTH)
        counts = read_json(workspace.funnel_file(MONTH, "validate.json"))
        assert counts["duplicates"] == len(rows) - len(whole) > 0
        assert counts["checks"] == [
            check.record("passed" if finding.passed else "failed", unexpected=len(finding.unexpected))
            for check, finding in findings.items()
        ]
        assert_holds(valid_file, whole[whole.problem.isna()].filter([*LOG_NAMES, "source"]))
        return

    with pytest.raises(bluelight.InputError) as stopped:
        validate(workspace, Params(), MONTH)
    assert not valid_file.exists()
    reasons = whole.problem.astype(object)
    for check, finding in findings.items():
        reasons[reasons.isna() & whole.index.isin(finding.unexpected)] = check.name
        failure = f"{check.name} fails on {len(finding.unexpected):,} of {finding.judged:,} rows"
        assert (failure in str(stopped.value)) == (not finding.passed)
    quarantine = pd.read_csv(workspace.data / "quarantine" / f"{MONTH}.csv")
    assert quarantine.line.tolist() == whole.line[reasons.notna()].tolist()
    assert quarantine.reason.tolist() == reasons.dropna().tolist()


def test_matching_a_few_journeys_at_a_time(tiny_chunks, city, network, tmp_path):
    rows = bluelight.read_log(city.logs[0]).assign(order=0)
    workspace, valid = with_valid_rows(tmp_path, network, rows)
    params = Params()
    cleaned = clean_journeys(select_journeys(valid, params.selection, network).fixes, params.cleaning)
    write_table(cleaned.fixes, workspace.data / "clean" / f"{MONTH}.parquet")
    write_table(cleaned.journeys, workspace.journeys_file(MONTH))
    assert len(cleaned.fixes) > 3 * batches.BATCH_FIXES
    match(workspace, params, MONTH)

    folder = workspace.matched_folder(MONTH)
    tracks = to_tracks(cleaned.fixes, network.crs)
    matches = Matcher(network).match(tracks)
    drives = Drives.from_matches(cleaned.fixes, cleaned.journeys, matches, params.cleaning)
    pd.testing.assert_frame_equal(Drives.load(folder).leg_table(), drives.leg_table(), check_exact=True)
    assert_holds(folder / "journeys.parquet", drives.journey_table())
    assert_holds(folder / "fixes.parquet", cleaned.fixes[["journey", "time"]].join(matches.fix_table()))

    month = read_json(folder / "month.json")
    sums = SpeedSums.of_drives(drives, timezone=params.timezone, vehicles=month["vehicles"])
    np.testing.assert_equal(vars(load_record(SpeedSums, folder / "sums.npz")), vars(sums))

    nearest = snap(network, tracks.x, tracks.y, within_m=params.matching.radius_m)
    by_fix = pd.DataFrame({"link": nearest.link[:, 0], "depart_s": drives.depart_s[cleaned.fixes.journey]})
    assert_holds(folder / "first_snapped.parquet", by_fix[nearest.found].groupby("link", as_index=False).min())

    measures = month["measures"]
    assert measures["fix_interval_s"] == cleaned.fixes.groupby("journey").time.diff().median().total_seconds()
    assert measures["road_distance_m"] == np.median(nearest.distance_m[nearest.found, 0])
    assert measures["match_rate"] == drives.complete.mean()
    assert measures["speed_mph"] == pytest.approx(sums.mean_mps / MPS_PER_MPH)


def test_the_first_batch_holds_all_that_settings_are_estimated_from():
    assert batches.BATCH_FIXES >= estimation._SAMPLE_FIXES


def test_a_month_with_no_journey_leaves_drives_that_load(tiny_chunks, grid, tmp_path):
    workspace, valid = with_valid_rows(tmp_path, grid, untidy_month("incidents"))
    params = Params(selection={"statuses": ["flying"]})
    clean(workspace, params, MONTH)
    match(workspace, params, MONTH)
    assert sum(read_json(workspace.funnel_file(MONTH, "clean.json"))["filtered"].values()) == len(valid)
    drives = Drives.load(workspace.matched_folder(MONTH))
    assert (len(drives), len(drives.seconds), drives.routes.link.dtype) == (0, 0, np.int64)
