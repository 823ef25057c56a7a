"""Ordinary driving is learned from synthetic logs whose true factors are known."""

import pandas as pd
import pytest
from helpers import QUICK, START, make_network, write_osm
from known_fleet import WAYS, drive_fleet

import bluelight
from bluelight.files.output import write_table
from bluelight.models.storage import save_model
from bluelight.pipeline.jobs import ordinary_driving
from bluelight.pipeline.jobs.inputs import Inputs
from bluelight.pipeline.jobs.scenarios import ScenarioJob
from bluelight.planning.simulation.ordinary_driving import learn_factors, other_drives, trip_drives

TRUE_FACTORS = {"to_hospital_factor": 1.2, "return_factor": 1.6}
FAR_AWAY = pd.DataFrame({"lat": [52.0], "lon": [0.0]})


@pytest.fixture(scope="module")
def grid_model(tmp_path_factory):
    grid = make_network(tmp_path_factory.mktemp("grid"), WAYS)
    log, _ = drive_fleet(START, vehicles=30, jobs=10, red_light_s=0).export("statuses")
    settings = bluelight.ModelSettings(**QUICK)
    return bluelight.fit_model(grid, bluelight.prepare_drives(log, grid), timezone="UTC", settings=settings)


def slowed_log(status, factor, *, interval_s=15, vehicles=12):
    """The known fleet drives away from each scene under `status`, and its clock is stretched by `factor`."""
    log, _ = drive_fleet(START, vehicles=vehicles, jobs=5, interval_s=interval_s, red_light_s=0, seed=1).export(
        "statuses"
    )
    return log.assign(
        time=START + (log.time - START) * factor,
        callsign=log.callsign + status,
        status=log.status.replace("available", status),
    )


def both_kinds(**fleet):
    return pd.concat([slowed_log("To Hospital", 1.2, **fleet), slowed_log("RETURNING", 1.6, **fleet)])


def learn(model, log, *, stations=None, hospitals=FAR_AWAY):
    drives = other_drives(model, log, responding=["en_route"], stations=stations, hospitals=hospitals)
    return {setting: learned.factor for setting, learned in learn_factors(model, drives).items()}


@pytest.mark.parametrize("interval_s", [5, 15, 45])
def test_each_status_gives_its_own_factor_however_often_the_vehicles_report(grid_model, interval_s):
    assert learn(grid_model, both_kinds(interval_s=interval_s)) == pytest.approx(TRUE_FACTORS, rel=0.05)


def test_a_status_that_does_not_tell_is_judged_by_where_its_drives_end(grid_model):
    log = slowed_log("available", 1.6)
    waiting_places = log[log.status == "en_route"].groupby(["callsign", (log.status == "on_scene").cumsum()]).first()
    assert learn(grid_model, log) == {}
    assert learn(grid_model, log, stations=waiting_places) == pytest.approx({"return_factor": 1.6}, rel=0.05)
    assert learn(grid_model, log, hospitals=waiting_places) == pytest.approx({"to_hospital_factor": 1.6}, rel=0.05)


def test_nothing_is_learned_from_few_drives_or_from_responses_alone(grid_model):
    log = both_kinds(vehicles=4)
    assert learn(grid_model, log) == {}
    assert learn(grid_model, log[log.status == "en_route"], stations=log) == {}
    assert learn(grid_model, log[log.status == "on_scene"]) == {}
    assert learn(grid_model, log[:0]) == {}


def test_the_movements_of_trips_give_the_synthetic_citys_pace_without_a_siren(model, city):
    movements = pd.read_csv(city.roads.with_name("trips.csv"), parse_dates=["depart"])
    learned = learn_factors(model, trip_drives(movements))
    assert learned["return_factor"].factor == pytest.approx(1.4, rel=0.1)
    assert 1 < learned["to_hospital_factor"].factor < learned["return_factor"].factor  # some go with the siren on


def test_a_job_learns_from_its_workspace_what_the_params_leave_open(grid_model, tmp_path, monkeypatch):
    folder = tmp_path / "workspace"
    bluelight.init_workspace(folder, network=write_osm(tmp_path / "roads.osm", WAYS), timezone="UTC")
    log = both_kinds()
    write_table(log, tmp_path / "log.csv")
    (month,) = bluelight.ingest(folder, [tmp_path / "log.csv"])
    write_table(log, folder / f"data/valid/{month}.parquet")  # as training leaves it
    write_table(log[["lat", "lon"]][:1], tmp_path / "hospitals.csv")
    save_model(grid_model, tmp_path / "model")

    job = ScenarioJob(workspace=folder, model=str(tmp_path / "model"), hospitals=tmp_path / "hospitals.csv")
    for stated in ({"return_factor": 2.0}, {}):
        (folder / "params.yaml").write_text(f"simulation: {stated}")
        setup = job.set_up(Inputs(job))
        used = setup.simulator.settings.model_dump(include=set(TRUE_FACTORS))
        assert used == pytest.approx(TRUE_FACTORS | stated, rel=0.05)
        assert used.items() <= setup.figures.items()
        assert setup.assumptions.count("learned from") == 2 - len(stated)

    monkeypatch.setattr(ordinary_driving, "_MOST_FIXES", len(log) // 10)
    assert "learned from" not in job.set_up(Inputs(job)).assumptions  # the newest rows alone hold too few drives
