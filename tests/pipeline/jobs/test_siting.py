import json

import pandas as pd
import pytest
from helpers import START, degrees, run

from bluelight.pipeline.tracking.store import connect
from bluelight.pipeline.workspace.folder import Workspace

COSTS = """site,demand_id,cost,weight,period
A,1,1,1,night
A,2,2,1,night
A,1,1,1,rush
A,2,9,1,rush
"""


@pytest.fixture
def costs(tmp_path):
    (tmp_path / "costs.csv").write_text(COSTS)
    return tmp_path / "costs.csv"


@pytest.mark.parametrize("model", ["mclp", "p-median"])
def test_the_answer_is_the_plan_of_the_hardest_period(costs, model):
    result = run("locate", "--costs", costs, "--model", model, "--sites", 1, "--within", 5)
    assert json.loads(result.stdout)["period"] == "rush"


def test_a_period_with_no_feasible_plan_is_named(costs):
    result = run("locate", "--costs", costs, "--model", "lscp", "--within", 5)
    assert result.exit_code == 2
    assert "period rush: " in result.stderr


def test_an_option_that_the_job_refuses_is_named(costs):
    result = run("locate", "--costs", costs, "--model", "lscp", "--within", "inf")
    assert result.exit_code == 2
    assert "error: within: " in result.stderr


def test_expected_cover_of_a_cost_table_is_that_of_its_hardest_period(costs):
    result = run("locate", "--costs", costs, "--model=mexclp", "--vehicles=2", "--busy=0.5", "--within=5")
    plan = json.loads(result.stdout)
    assert (plan["period"], plan["sites"], plan["objective"], plan["busy"]) == ("rush", {"A": 2}, 0.75, 0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--model=mexclp --vehicles=2", "needs --busy"),
        ("--model=mexclp --busy=0.3", "needs --vehicles"),
        ("--model=mexclp --vehicles=2 --busy=0.3 --improve=3", "Leave out --costs"),
        ("--model=mclp --sites=1 --improve=3", "--improve is for mexclp"),
        ("--model=mclp --sites=1 --days=3", "--days is not used"),
        ("--model=mclp --sites=1 --theta=2", "--theta is not used"),
        ("--model=mclp --sites=1 --grid-m=100 --depart=2024-01-01", "--grid-m, --depart are not used"),
    ],
)
def test_an_option_that_cannot_be_used_is_named(costs, options, message):
    assert message in run("locate", "--costs", costs, "--within=5", *options.split()).stderr


def test_sound_options_bring_no_warning(costs):
    assert "warning" not in run("locate", "--costs", costs, "--model=mclp", "--sites=1", "--within=5").stderr


def write_calls(points):
    """One every two hours. Each keeps a vehicle at the scene for half an hour."""
    lat, lon = degrees(points)
    time = pd.date_range(START, periods=len(points), freq="2h")
    calls = pd.DataFrame({"time": time, "lat": lat, "lon": lon, "category": "A", "scene_s": 1800, "conveyed": 0})
    calls.to_csv("calls.csv", index=False)


BY_NEAR, BY_FAR = (100, 0), (700, 800)


@pytest.fixture
def mexclp(town):
    """Places one vehicle. The people live by the station `near`, and each station can reach only its own corner."""
    lat, lon = degrees([BY_NEAR])
    pd.DataFrame({"lat": lat, "lon": lon, "weight": 10}).to_csv("demand.csv", index=False)
    (town / "quick.yaml").write_text("simulation: {target_a_s: 180, replications: 2}")
    files = "--network=roads.osm --params=quick.yaml --candidates=stations.csv --demand=demand.csv"

    def locate(*options):
        result = run("locate", "--model=mexclp", "--vehicles=1", *files.split(), *options)
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout), result.stderr

    return locate


SIMULATED = ("--hospitals=hospitals.csv", "--calls=calls.csv")


def test_the_limit_is_what_the_target_leaves_for_the_drive(mexclp):
    plan, summary = mexclp("--busy=0.25")
    assert (plan["within"], plan["sites"]) == (60, {"near": 1})
    assert plan["objective"] == pytest.approx(7.5)
    assert "less 90 s of call handling and 30 s of turnout" in summary
    assert "Times run from dispatch" in summary


def test_a_drive_that_takes_the_whole_limit_is_in_time_about_half_of_the_time(mexclp):
    drive_s = mexclp("--busy=0")[0]["mean_cost"]
    assert mexclp("--busy=0", f"--within={drive_s}")[0]["expected_share"] == pytest.approx(0.54, abs=0.005)


def test_the_busy_share_comes_from_the_calls(mexclp):
    write_calls([BY_NEAR] * 20)
    plan, summary = mexclp(*SIMULATED)
    assert plan["busy"] == pytest.approx((1800 + 30 + plan["mean_cost"]) / 7200, abs=0.003)
    assert "20 replayed calls" in summary


def test_a_fleet_that_cannot_keep_up_is_warned_of(mexclp):
    _, summary = mexclp("--hospitals=hospitals.csv", "--calls-per-day=200", "--days=1")
    assert "calls queue wherever" in summary


def test_the_search_moves_the_vehicle_to_where_the_calls_are(mexclp):
    write_calls([BY_FAR] * 40)
    plan, _ = mexclp(*SIMULATED, "--improve=3")
    improvement = plan["improvement"]
    assert (improvement["start_sites"], plan["sites"]) == ({"near": 1}, {"far": 1})
    assert list(plan["places"]) == ["far"]
    assert improvement["unseen"]["change"]["within_target_a"]["mean"] > 0.8
    assert plan["objective"] < improvement["start_objective"] / 10
    assert not plan["optimal"]


def test_the_unseen_calls_report_on_the_plan_and_do_not_choose_it(mexclp):
    write_calls([BY_FAR] * 20 + [BY_NEAR] * 20)
    plan, summary = mexclp(*SIMULATED, "--improve=3")
    assert plan["sites"] == {"far": 1}
    assert plan["improvement"]["unseen"]["change"]["within_target_a"]["mean"] < -0.8
    assert "did worse than the start" in summary


def test_the_search_keeps_a_forced_site(mexclp):
    write_calls([BY_FAR] * 40)
    plan, summary = mexclp(*SIMULATED, "--improve=3", "--force=near", "--replications=1")
    assert plan["sites"] == {"near": 1}
    assert plan["improvement"]["unseen"]["start"]["within_target_a"]["low"] is None
    assert "nothing better" in summary


def test_the_busy_share_and_the_unseen_scores_are_logged(workspace, city):
    options = ["--model=mexclp", "--vehicles=6", "--improve=2", "--calls-per-day=60", "--days=2", "--replications=2"]
    files = {"candidates": "stations", "demand": "population", "hospitals": "hospitals"}
    options += [f"--{option}={city.places[kind]}" for option, kind in files.items()]
    plan = json.loads(run("-w", workspace, "locate", *options).stdout)
    opened = Workspace.open(workspace)
    with connect(opened) as client:
        experiment = client.get_experiment_by_name(f"{opened.params().tracking.experiment}-planning")
        (logged,) = client.search_runs([experiment.experiment_id])
    change = plan["improvement"]["unseen"]["change"]["within_target_a"]
    assert logged.data.metrics["busy"] == plan["busy"]
    assert logged.data.metrics["unseen/change/within_target_a/low"] == change["low"]
