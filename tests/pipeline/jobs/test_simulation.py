import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import START, degrees, run

import bluelight
from bluelight.pipeline.jobs.fleets import fleets_to_compare, plan_names, read_plan
from bluelight.pipeline.jobs.simulation import SimulateJob
from bluelight.planning.fleet_moves import resized
from bluelight.planning.simulation.names import POLICIES

FILES = {"network": "roads.osm", "stations": "stations.csv", "hospitals": "hospitals.csv", "calls": "calls.csv"}
NEW_POLICY = """
from bluelight.planning.simulation.policies import Policy

class Furthest(Policy):
    def choose(self, call, vehicles, desk):
        return vehicles[int(desk.straight_m(call, vehicles).argmax())]
"""


def simulate(*options):
    files = [f"--{name}={path}" for name, path in FILES.items()]
    result = run("simulate", *files, "--replications", 1, *options)
    assert result.exit_code == 0, result.stderr
    return pd.read_csv(io.StringIO(result.stdout))


def means(comparison, figure):
    return comparison[comparison.figure == figure].set_index("scenario")["mean"]


@pytest.fixture
def new_policy(town, monkeypatch):
    """All that adding a policy takes: one file, and one entry in POLICIES."""
    (town / "furthest.py").write_text(NEW_POLICY)
    monkeypatch.syspath_prepend(town)
    monkeypatch.setitem(POLICIES, "furthest", "furthest:Furthest")


def test_the_command_accepts_a_new_policy(new_policy):
    response_s = means(simulate("--policy", "nearest", "--policy", "furthest"), "response_c_p50_s")
    assert response_s["furthest"] > response_s["nearest"] + 100


def test_the_flow_accepts_a_new_policy(new_policy, prefect_api):
    from bluelight.flows import planning

    bluelight.init_workspace("workspace", network="roads.osm", timezone="UTC")
    job = planning.SimulateJob(workspace="workspace", policies=("nearest", "furthest"), replications=1, **FILES)
    response_s = means(planning.simulate(job).output, "response_c_p50_s")
    assert response_s["furthest"] > response_s["nearest"] + 100


def test_a_policy_that_learns_is_not_scored_on_the_calls_that_it_learned_from(town):
    assert means(simulate("--policy", "quickest"), "calls").tolist() == [4]
    assert means(simulate("--policy", "quickest", "--policy", "card", "--tune", 0), "calls").tolist() == [2, 2]


def test_a_resized_fleet_keeps_its_proportions_and_adds_up():
    stations = pd.DataFrame({"vehicles": [1, 1, 1, 3], "cars": 1})
    fleet = resized(stations, 10)
    assert fleet.vehicles.tolist() == [2, 1, 2, 5]
    assert not fleet.cars.any()


def write_plan(path, counts, points, **more):
    places = {site: {"lat": lat, "lon": lon} for site, lat, lon in zip(counts, *degrees(points), strict=True)}
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(json.dumps({"sites": counts, "places": places, **more}))


@pytest.fixture
def busy_town(town):
    """Its stations have four ambulances, a car and shifts, and calls often find them busy."""
    stations = pd.read_csv("stations.csv").assign(vehicles=[3, 1], cars=[0, 1], shift_hours=[24, 12])
    stations.to_csv("stations.csv", index=False)
    lat, lon = degrees(np.random.default_rng(0).integers(0, 5, (80, 2)) * 200)
    times = pd.date_range(START, periods=80, freq="15min")
    pd.DataFrame({"time": times, "lat": lat, "lon": lon}).to_csv("calls.csv", index=False)


@pytest.mark.parametrize("options", [(), ("--fleet-size", 3), ("--policy", "card", "--tune", 2)])
def test_a_plan_of_the_same_sites_gives_exactly_the_same_figures(busy_town, options):
    write_plan("plan.json", {"a": 1, "b": 1}, [(800, 800), (0, 0)], model="p-median")
    comparison = simulate("--plan", "plan.json", "--replications", 2, *options)
    stations, plan = (rows[["figure", "mean", "low", "high"]] for _, rows in comparison.groupby("scenario", sort=False))
    assert plan.reset_index(drop=True).equals(stations)
    assert (comparison.change == 0).all()
    assert (means(comparison, "queued") > 0).all()


@pytest.mark.parametrize(
    ("options", "ambulances", "cars"),
    [((), [4, 4], [1, 1]), (("--fleet-size", 6), [6, 6], [0, 0]), (("--plan-fleet",), [4, 2], [1, 0])],
)
def test_a_plan_has_the_stations_fleet_unless_it_is_to_keep_its_own(busy_town, options, ambulances, cars):
    write_plan("plan.json", {"a": 1, "b": 1}, [(400, 0), (400, 800)])
    comparison = simulate("--plan", "plan.json", *options)
    assert means(comparison, "ambulances").tolist() == ambulances
    assert means(comparison, "cars").tolist() == cars


@pytest.mark.parametrize(
    ("model", "counts", "expected"),
    [("mclp", (1, 1), [3, 1]), ("mexclp", (1, 1), [2, 2]), (None, (1, 3), [1, 3]), ("lscp-ts", (1, 2), [2, 2])],
)
def test_a_plans_counts_are_used_where_they_mean_something(busy_town, model, counts, expected):
    Path("plan.json").write_text(json.dumps({"model": model, "sites": dict(zip(("near", "far"), counts, strict=True))}))
    fleet = fleets_to_compare(bluelight.read_places("stations.csv"), {"plan": Path("plan.json")})["plan"]
    assert fleet.groupby("id").vehicles.sum()[["near", "far"]].tolist() == expected


def test_with_no_stations_the_first_plan_is_the_reference(town):
    write_plan("first.json", {"a": 2, "b": 3}, [(0, 0), (800, 800)])
    write_plan("second.json", {"c": 1}, [(400, 400)])
    fleets = fleets_to_compare(None, plan_names([Path("first.json"), Path("second.json")]))
    assert {name: fleet.vehicles.sum() for name, fleet in fleets.items()} == {"first": 5, "second": 5}


def test_plans_whose_files_have_one_name_are_all_compared(town):
    write_plan("north/plan.json", {"a": 1}, [(0, 800)])
    write_plan("south/plan.json", {"a": 1}, [(0, 0)])
    plans = ["--plan=north/plan.json", "--plan=south/plan.json", "--plan=south/plan.json"]
    _, north_s, south_s, again_s = response_s = means(simulate(*plans), "response_c_p50_s")
    assert response_s.index.str.removesuffix(", quickest")[1:].tolist() == ["north/plan", "south/plan", "south/plan-2"]
    assert north_s > south_s == again_s


@pytest.mark.parametrize(
    ("sites", "message"),
    [
        ({"near": 1.5}, "site near needs a whole number of vehicles"),
        ({"near": -1}, "site near needs a whole number of vehicles"),
        ({"near": "two"}, "not a plan"),
        ({"elsewhere": 1}, "not a plan"),
        ({}, "the plan has no vehicle"),
    ],
)
def test_an_unsound_plan_is_refused(town, sites, message):
    Path("plan.json").write_text(json.dumps({"sites": sites}))
    with pytest.raises(bluelight.InputError, match=message):
        read_plan(Path("plan.json"), bluelight.read_places("stations.csv"))


def test_the_summary_says_what_was_compared_and_what_its_times_mean(busy_town):
    write_plan("plan.json", {"a": 1}, [(400, 400)])
    Path("own.yaml").write_text("simulation: {return_factor: 1.5}")
    result = SimulateJob(plans=("plan.json",), params="own.yaml", replications=2, **FILES).run()
    change = result.output.set_index(["scenario", "figure"]).change["plan, quickest", "within_target_c"]
    for words in (
        "stations: 4 ambulances and 1 car at 2 sites, on duty for 96 vehicle-hours a day.",
        "plan: 4 ambulances and 1 car at 1 site, on duty for 96 vehicle-hours a day.",
        "A in target",
        "C in target",
        "Paired change from stations, quickest",
        f"{100 * change:+z.1f} ± ",
        "Response time runs from the call until the first vehicle arrives: 90 s of call handling",
        "to hospital takes 1.30 times the blue-light time, assumed",
        "back to a station takes 1.50 times the blue-light time, as simulation.return_factor says",
    ):
        assert words in result.summary
    assert (result.figures["to_hospital_factor"], result.figures["return_factor"]) == (1.3, 1.5)
    assert result.figures["travel_factor"] == pytest.approx(1, abs=0.001)
    assert result.figures["travel_difference_s"] < 0.1
