from functools import partial

import pandas as pd
import pytest
from distributed import LocalCluster
from helpers import run

import bluelight
from bluelight.pipeline.dag.cluster import remote_map
from bluelight.planning.simulation.workers import LocalWorkers, one_at_a_time


class Counting(bluelight.Quickest):
    """A user's policy, whose state would be lost if another process ran a copy."""

    replications = 0

    def start(self, desk):
        self.replications += 1


@pytest.fixture(scope="module")
def cluster():
    options = {"processes": True, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 60}
    with LocalCluster(n_workers=1, threads_per_worker=2, **options) as local:
        yield local


@pytest.fixture(params=["processes", "dask"])
def spread(request):
    if request.param == "processes":
        return LocalWorkers()
    return one_at_a_time(partial(remote_map, scheduler=request.getfixturevalue("cluster").scheduler_address))


def compare(model, service, spread):
    settings = bluelight.SimulationSettings(replications=2)
    simulator = bluelight.Simulator(model, service.stations[:2], settings=settings, spread=spread)
    own = Counting()
    policies = {"quickest": bluelight.Quickest(), "own": own, "card": simulator.card(service.make_calls(9))}
    scenarios = {name: (service.stations, policy) for name, policy in policies.items()}
    results = dict(simulator.replicate(scenarios, lambda number: service.make_calls(number)[:100]))
    assert own.replications == 2
    return results


@pytest.mark.slow
def test_workers_give_exactly_what_one_process_gives(model, service, spread):
    here = compare(model, service, None)
    there = compare(model, service, spread)
    assert list(there) == list(here)
    for key, result in here.items():
        assert there[key].figures == result.figures
        pd.testing.assert_frame_equal(there[key].calls, result.calls, check_exact=True)


@pytest.mark.slow
def test_the_command_uses_the_cluster_that_the_params_name(cluster, city, tmp_path):
    (tmp_path / "own.yaml").write_text(f"cluster: {{scheduler: '{cluster.scheduler_address}'}}")
    places = [f"--{kind}={path}" for kind, path in city.places.items()]
    command = ["simulate", "--network", city.roads, *places, "--days=1", "--calls-per-day=50", "--replications=4"]
    tasks_before = cluster.scheduler.n_tasks
    there = run(*command, "--params", tmp_path / "own.yaml")
    assert cluster.scheduler.n_tasks >= tasks_before + 4
    assert "within_target_a" in there.stdout
    assert there.stdout == run(*command).stdout
