from functools import partial

import pandas as pd
import pytest
from distributed import LocalCluster

import bluelight
from bluelight.pipeline.dag.cluster import remote_map
from bluelight.planning.simulation.workers import LocalWorkers


class Counting(bluelight.Quickest):
    """A user's policy, whose state would be lost if another process ran a copy."""

    replications = 0

    def start(self, desk):
        self.replications += 1


@pytest.fixture(params=["processes", "dask"])
def spread(request):
    if request.param == "processes":
        yield LocalWorkers()
        return
    options = {"processes": True, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 60}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        yield partial(remote_map, scheduler=cluster.scheduler_address)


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
