"""Responses in a workspace, alone and with GPS."""

import shutil
from itertools import pairwise

import pandas as pd
import pytest
from dispatch_records import responses_of
from helpers import QUICK, edit_params, run

import bluelight
from bluelight.files.atomic import read_json
from bluelight.matching.drives import Drives
from bluelight.pipeline.dag.funnel import month_facts, whole_funnel
from bluelight.pipeline.dag.repo import plan_stages, run_stage
from bluelight.pipeline.dag.stages import execute_stage
from bluelight.pipeline.workspace.folder import Workspace


@pytest.fixture
def folder(city, tmp_path):
    bluelight.init_workspace(tmp_path / "w", network=city.roads, timezone="Europe/London")
    edit_params(tmp_path / "w", **QUICK, schedule={"settle_s": 0})
    return tmp_path / "w"


def test_responses_alone_train_from_the_inbox_and_reproduce(folder, drives, later_drives, prefect_api, tmp_path):
    table = pd.concat([responses_of(drives), responses_of(later_drives)])
    (folder / "inbox").mkdir()
    pd.concat([table, table[:7]]).to_csv(folder / "inbox/responses.csv", index=False)
    outcome = bluelight.train(folder)
    assert outcome.verdict == "promoted"
    assert outcome.scores["best"]["mae_s"] < 0.8 * later_drives.journeys.actual_s.std()

    steps = whole_funnel(Workspace(folder))
    assert steps[1].rows_lost == {"duplicate or superseded": 7}
    assert steps[-1].journeys == len(later_drives)
    for before, step in pairwise(steps[:5]):
        assert step.rows == before.rows - sum(step.rows_lost.values())
    assert "responses  responses.csv" in run("-w", folder, "status").stdout
    assert bluelight.reproduce(folder, "champion", tmp_path / "again") == {}


def test_months_of_gps_of_both_and_of_responses_merge(folder, city, drives, later_drives, tmp_path):
    """The logs are January's and February's. The responses are some of February's, and all of March's."""
    repeated = responses_of(drives).query("depart.dt.month == 2")[:50]
    untracked = repeated[:20].assign(callsign="no GPS")
    untracked[["depart", "arrive"]] += pd.Timedelta(hours=1)
    pd.concat([repeated, untracked, responses_of(later_drives)]).to_csv(tmp_path / "responses.csv", index=False)
    bluelight.ingest(folder, city.logs[:2])
    assert bluelight.ingest(folder, [tmp_path / "responses.csv"]) == ["2024-02", "2024-03"]
    workspace = Workspace(folder)
    stages = plan_stages(workspace)
    for stage in stages[: stages.index("split") + 1]:
        execute_stage(workspace, *stage.split("@"))

    training = Drives.load(workspace.training_folder)
    assert (len(training), training.is_response.sum()) == (len(drives) + 20, 20)
    assert Drives.load(workspace.held_out_folder).is_response.sum() == len(later_drives)
    months = month_facts(workspace)
    assert months["2024-02"]["filtered"]["a response that GPS holds too"] == 50
    assert ["match_rate" in facts["measures"] for facts in months.values()] == [True, True, False]
    for facts in months.values():
        assert facts["rows_in"] == facts["quarantined"] + sum(facts["filtered"].values()) + facts["kept"]


def test_stations_come_later_and_are_corrected_and_a_month_is_withdrawn(folder, later_drives, tmp_path):
    table = responses_of(later_drives)
    stations = pd.DataFrame({"id": table.index, "lat": table.from_lat, "lon": table.from_lon})
    table = table.drop(columns=["from_lat", "from_lon"]).assign(station=table.index.map("{:04}".format))
    table.to_csv(tmp_path / "responses.csv", index=False)
    bluelight.ingest(folder, [tmp_path / "responses.csv"])
    workspace = Workspace(folder)
    with pytest.raises(bluelight.InputError, match="--kind stations"):
        run_stage(workspace, "responses")
    assert "would stop `train`" in run("-w", folder, "ingest", "--dry-run", tmp_path / "responses.csv").stdout

    for shift in (0.0001, 0):
        stations.assign(lat=stations.lat + shift).to_csv(tmp_path / "stations.csv", index=False)
        bluelight.ingest(folder, [tmp_path / "stations.csv"], kind="stations")
        assert run_stage(workspace, "responses")
        assert pd.read_parquet(workspace.responses_file).from_lat.min() == pytest.approx(
            stations.lat.min() + shift, 1e-9
        )

    shutil.rmtree(workspace.response_months_folder)  # a lost month is rebuilt
    bluelight.withdraw_month(folder, "2024-03", undo=True)
    assert not run_stage(workspace, "responses")
    bluelight.withdraw_month(folder, "2024-03")
    assert run_stage(workspace, "responses")
    assert (workspace.months(), read_json(workspace.response_counts_file)) == ([], {})
