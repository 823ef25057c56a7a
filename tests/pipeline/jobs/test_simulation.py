import io

import pandas as pd
import pytest
from helpers import run

import bluelight
from bluelight.pipeline.jobs.fleets import resized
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
