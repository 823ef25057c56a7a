"""What a release stored must open in every later one. Add a fixture for each new format version; never change these."""

import shutil

import pandas as pd
import pytest
from helpers import ROOT, aliases, run, stages_run

import bluelight
from bluelight.files.yaml_files import read_yaml
from bluelight.pipeline.dag.versions import write_versions
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.upgrade import months_to_recut, stage_definition
from bluelight.planning.simulation.turnout import turnouts_s


@pytest.fixture
def stored(unpack):
    return unpack(1)


def assert_same_answers(model, stored):
    for method, stored_answers in pd.read_csv(stored / "answers.csv").groupby("method"):
        expected = stored_answers.drop(columns="method").reset_index(drop=True)
        answers = model.predict(stored / "queries.csv", method=method)
        pd.testing.assert_frame_equal(answers, expected, check_dtype=False, atol=0.11)


def read_stages(path):
    """By stage of a dvc.yaml: its command, and its deps and outs in any order."""
    stages = {}
    for name, entry in read_yaml(path)["stages"].items():
        stage = stage_definition(entry)
        stages[name] = (stage["cmd"], set(stage["deps"]), set(stage.get("outs", [])))
    return stages


def test_a_format_1_model_and_trip_model_open(stored):
    assert_same_answers(bluelight.load_model(stored / "workspace/data/model"), stored)
    assert bluelight.TripModel.load(stored / "trips.json").travel["sps_sp"].d0 == 9471


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_older_model_answers_alike_in_large_batches_and_warm(version, unpack):
    stored = unpack(version)
    model = bluelight.load_registered(stored / "workspace")
    queries = pd.read_csv(stored / "queries.csv")
    expected_s = pd.read_csv(stored / "answers.csv").query("method == 'best'").eta_s.tolist()
    assert model.predict(pd.concat([queries] * 3, ignore_index=True)).eta_s.tolist() == pytest.approx(
        expected_s * 3, abs=0.11
    )
    first = queries.iloc[0]
    when = {"depart": pd.Timestamp(first.depart).to_pydatetime(), "vehicle_type": first.vehicle_type}
    trip = bluelight.WarmModel(model).trip((first.from_lat, first.from_lon), (first.to_lat, first.to_lon), **when)
    assert trip.eta_s == pytest.approx(expected_s[0], abs=0.11)
    with pytest.raises(bluelight.InputError, match="must be retrained"):
        bluelight.osrm_speeds(model, depart="2024-03-05")


def test_a_format_1_model_saved_again_answers_the_same(stored):
    bluelight.save_model(bluelight.load_model(stored / "workspace/data/model"), stored / "again")
    assert_same_answers(bluelight.load_model(stored / "again"), stored)


def test_the_simulator_adds_no_turnout_to_a_format_1_drive_that_holds_it(stored):
    model = bluelight.load_model(stored / "workspace/data/model")
    settings = bluelight.SimulationSettings(turnout_s=30)
    assert turnouts_s(model, "best", settings) == (0, 0)
    assert turnouts_s(model, "hybrid", settings) == (30, 30)


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_a_stored_workspace_answers_and_trains_on(version, unpack, prefect_api):
    stored = unpack(version)
    folder = stored / "workspace"
    shutil.rmtree(folder / ".bluelight", ignore_errors=True)
    assert_same_answers(bluelight.load_registered(folder), stored)
    assert "version 1 @champion" in run("-w", folder, "status").stdout
    assert "2024-03" in bluelight.ingest(folder, [stored / "2024-03.csv.gz"])
    result = run("-w", folder, "train")
    assert "Version 2" in result.stdout
    assert "the champion" in result.stdout
    assert "champion" in aliases(folder)
    announces_recutting = "2024-01, 2024-02" in result.stderr and "re-cut" in result.stderr
    assert announces_recutting == (version == 1)
    assert {"clean@2024-03", "check"} <= set(stages_run(result.stderr))
    assert months_to_recut(Workspace(folder)) == []
    assert_same_answers(bluelight.load_registered(folder, 1), stored)


def test_the_upgrade_gives_todays_dag_and_keeps_what_the_user_added(stored):
    folder = stored / "workspace"
    with (folder / "dvc.yaml").open("a") as dag:
        dag.write("\n  # Ours.\n  export:\n    cmd: echo done\n    deps: [data/model]\n")
    shutil.copy(folder / "expectations/avls.json", folder / "expectations/journeys.json")
    for _ in range(2):
        write_versions(Workspace.open(folder))

    users_stage = {"export": ("echo done", {"data/model"}, set())}
    assert read_stages(folder / "dvc.yaml") == read_stages(ROOT / "dvc.yaml") | users_stage
    assert "# Ours." in (folder / "dvc.yaml").read_text()
    assert (folder / "expectations/journeys-rows.json").read_text() == (folder / "expectations/avls.json").read_text()
    assert (folder / "expectations/journeys.json").read_text() == (ROOT / "expectations/journeys.json").read_text()
    assert (folder / "expectations/responses.json").read_text() == (ROOT / "expectations/responses.json").read_text()


def test_a_late_stage_refuses_journeys_that_an_earlier_release_cut(stored):
    result = run("-w", stored / "workspace", "stage", "fit")
    assert result.exit_code == 2
    assert "Run `bluelight train` once" in result.stderr
