import json
from pathlib import Path

import pandas as pd
import pytest
from helpers import registry, run

import bluelight

OWN_POLICY = """
import bluelight

class First(bluelight.Policy):
    def choose(self, call, vehicles, desk):
        return vehicles[0]
"""
COMMANDS = [
    "isochrone --lat 54.001 --lon -12 --minutes 1 --minutes 2 -o bands.geojson",
    "coverage --minutes 2 -o gaps.gpkg",
    "rank --lat 54.001 --lon -12 -o ranked.csv",
    "locate --model lscp-ts --within 300 --grid-m 1000 --force S1 --depart 2024-03-05T03:00 "
    "--depart 2024-03-05T08:30 -o plan.json",
    "trips fit {city}/trips.csv --cell-m 500 -o trips.json",
    "trips generate --trip-model trips.json --count 50 --location L3 -o made.csv",
    "trips validate {city}/trips.csv --trip-model trips.json -o kl.csv",
    "simulate --calls {city}/calls.csv --plan plan.json --fleet-size 6 --policy card --policy mine.py:First "
    "--tune 1 --replications 2 -o sim.csv",
    "size --share 0.7 --minutes 6 --days 2 --calls-per-day 60 --replications 1",
    "what-if --close S1 --calls {city}/calls.csv --replications 1 -o closed.html",
]


def test_every_planning_command_runs_as_a_flow_and_is_logged(workspace, city, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for kind, path in city.places.items():
        bluelight.ingest(workspace, [path], kind=kind)
    Path("mine.py").write_text(OWN_POLICY)
    for command in COMMANDS:
        result = run("-w", workspace, *command.format(city=city.roads.parent).split())
        assert result.exit_code == 0, result.stderr
    check_written_files()
    check_logged_runs(workspace)


def check_written_files():
    bands = json.loads(Path("bands.geojson").read_text())["features"]
    assert [band["properties"]["minutes"] for band in bands] == [1, 2]
    assert Path("bands.png").read_bytes()[1:4] == b"PNG"
    plan = json.loads(Path("plan.json").read_text())
    assert len(plan["periods"]) == 2
    assert plan["sites"]["S1"] >= 1
    assert set(plan["sites"]) <= set(plan["places"])
    scenarios = pd.read_csv("sim.csv").scenario.unique().tolist()
    assert scenarios == ["stations, card", "stations, mine.py:First", "plan, card", "plan, mine.py:First"]


def check_logged_runs(workspace):
    runs = {}
    artifacts = {}
    with registry(workspace) as models:
        experiment = models.client.get_experiment_by_name("bluelight-planning")
        for logged in models.client.search_runs([experiment.experiment_id]):
            runs[logged.info.run_name] = logged.data
            artifacts[logged.info.run_name] = [item.path for item in models.client.list_artifacts(logged.info.run_id)]
    assert len(runs) == len(COMMANDS)
    for name, logged in runs.items():
        assert logged.metrics
        assert logged.params["model_version"] == ("none" if name == "trips-fit" else "1")
        assert f"{name}.png" in artifacts[name]
    assert len(runs["simulate"].params["data.calls.sha256"]) == 64
    assert "card_weight/plan/waiting_a" in runs["simulate"].metrics
    assert "simulate.csv" in artifacts["simulate"]
    for name, file in (("size", "size.html"), ("what-if", "closed.html")):
        assert artifacts[name] == [f"{name}.html", f"{name}.png"]
        assert f"{runs[name].metrics['within_target_a/after']:.1%}" in Path(file).read_text()
    # What may hold a patient's address stays out.
    assert "lat" not in runs["rank"].params
    for name in ("rank", "coverage", "trips-generate"):
        assert artifacts[name] == [f"{name}.png"]


@pytest.mark.parametrize(("name", "job_class"), [("isochrone", "IsochroneJob"), ("trips_fit", "FitTripsJob")])
def test_a_flow_has_its_own_name_and_takes_its_own_job(name, job_class):
    from bluelight.flows import planning

    flow = getattr(planning, name)
    assert flow.name == name.replace("_", "-")
    parameters = flow.validate_parameters({"job": {"lat": 54, "lon": -12} if name == "isochrone" else {}})
    assert type(parameters["job"]) is getattr(planning, job_class)
