"""The same synthetic driving, exported each way, gives the same journeys."""

import shutil

import pandas as pd
import pytest
from helpers import write_osm
from known_fleet import SHAPES, WAYS, drive_fleet

import bluelight
from bluelight.network.projection import great_circle_m
from bluelight.pipeline.dag.stages import execute_stage
from bluelight.pipeline.workspace.folder import Workspace

ZONE = "Europe/London"
CLOCKS_GO_BACK = pd.Timestamp("2024-10-27T01:00Z")
MONTH_ENDS = pd.Timestamp("2024-11-01T00:00Z")
CLOCKS_GO_FORWARD = pd.Timestamp("2025-03-30T01:00Z")
EDGES = [CLOCKS_GO_BACK, MONTH_ENDS, CLOCKS_GO_FORWARD]


@pytest.fixture(scope="module")
def fleet():
    return drive_fleet(*(edge - pd.Timedelta(minutes=95) for edge in EDGES), vehicles=16, jobs=5)


@pytest.fixture(scope="module")
def empty(tmp_path_factory):
    folder = tmp_path_factory.mktemp("empty")
    return bluelight.init_workspace(folder / "w", network=write_osm(folder / "roads.osm", WAYS), timezone=ZONE).root


def as_local(times):
    return times.dt.tz_convert(ZONE).dt.tz_localize(None)


def assert_journeys(found, truth, *, start_within_s, end_within_s):
    found = found.sort_values(["callsign", "depart"], ignore_index=True)
    assert found.callsign.tolist() == truth.callsign.tolist()
    late_s = (found.depart - truth.depart).dt.total_seconds()
    assert late_s.abs().max() <= start_within_s
    assert (late_s + found.actual_s - truth.actual_s).abs().max() <= end_within_s
    return found


def test_the_fleet_has_a_journey_across_every_edge(fleet):
    for edge in EDGES:
        assert ((fleet.runs.depart < edge) & (edge < fleet.runs.arrive)).any()


@pytest.mark.parametrize("shape", SHAPES)
def test_through_a_workspace_in_local_time_with_files_that_end_mid_journey(fleet, empty, tmp_path, shape):
    workspace = Workspace(shutil.copytree(empty, tmp_path / "w"))
    log, activations = fleet.export(shape)
    file_ends = MONTH_ENDS - pd.Timedelta(minutes=40)
    assert ((fleet.runs.depart < file_ends) & (file_ends < fleet.runs.arrive)).any()
    local = log.assign(time=as_local(log.time))
    files = {
        "newest": local[log.time >= MONTH_ENDS],
        "middle": local[log.time.between(file_ends, MONTH_ENDS, inclusive="left")],
        "oldest": local[log.time < file_ends],
    }
    if activations is not None:
        files["activations"] = activations
    for name, table in files.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    bluelight.ingest(workspace.root, [tmp_path / f"{name}.csv" for name in files])
    for month in workspace.months():
        execute_stage(workspace, "validate", month)
        execute_stage(workspace, "clean", month)
    found = pd.concat(pd.read_parquet(workspace.journeys_file(month)) for month in workspace.months())

    if shape == "positions alone":  # it shows neither the dispatch nor which drives were blue-light
        assert assert_journeys(found, fleet.drives, start_within_s=15, end_within_s=15).under_way.all()
        return
    found = assert_journeys(found, fleet.runs, start_within_s=0, end_within_s=15)
    assert great_circle_m(found.to_lat, found.to_lon, fleet.runs.to_lat, fleet.runs.to_lon).max() < 40
    assert not found.under_way.any()
    assert (found.turnout_s - fleet.runs.turnout_s).abs().mean() < 3


@pytest.mark.parametrize("shape", SHAPES)
def test_in_the_library_from_shuffled_rows_once_a_minute(tmp_path, shape):
    fleet = drive_fleet("2024-03-05T10:00Z", interval_s=60, red_light_s=45)
    log, activations = fleet.export(shape)
    network = bluelight.read_network(write_osm(tmp_path / "roads.osm", WAYS))
    found = bluelight.prepare_drives(log.sample(frac=1, random_state=0), network, activations=activations).journeys
    if shape == "positions alone":
        assert_journeys(found, fleet.drives, start_within_s=60, end_within_s=60)
    else:
        assert_journeys(found, fleet.runs, start_within_s=0, end_within_s=60)


@pytest.mark.parametrize("shape", ["incidents", "statuses", "positions alone"])
@pytest.mark.parametrize("order", ["as sent", "newest first", "by stamp"])
def test_the_hour_that_repeats_is_told_apart_in_any_order_of_rows(fleet, shape, order):
    log, _ = fleet.export(shape)
    log = log[log.time < MONTH_ENDS - pd.Timedelta(days=1)].assign(stamp=lambda rows: as_local(rows.time))
    log = {"as sent": log, "newest first": log[::-1], "by stamp": log.sort_values("stamp", kind="stable")}[order]
    read = bluelight.read_log(log.drop(columns="time").rename(columns={"stamp": "time"}), timezone=ZONE)
    misplaced = read.time.to_numpy() != log.time.to_numpy()
    # With no labels, nothing can place the row of a vehicle that is in the same spot at that stamp in both hours.
    assert misplaced.mean() <= (0.001 if (shape, order) == ("positions alone", "by stamp") else 0)
