import os
import pickle
import signal
import time
from collections import Counter
from dataclasses import replace
from functools import partial
from operator import call

import cloudpickle
import dask
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from distributed.diagnostics.plugin import SchedulerPlugin
from helpers import free_port

import bluelight
from bluelight.avls.journeys import group_journeys
from bluelight.matching import matcher
from bluelight.matching.tracks import to_tracks
from bluelight.models.best import regions
from bluelight.models.best.areas import Area
from bluelight.models.records import save_record
from bluelight.models.sums import SpeedSums
from bluelight.models.training import NO_TRIALS, finish_model, make_objective, update_model
from bluelight.models.tuning.forms import cost_form
from bluelight.models.tuning.study import run_study
from bluelight.network.snapping import SnappedPoints
from bluelight.pipeline.dag import cluster
from bluelight.routing.costs import Costs
from bluelight.routing.router import Router


class KillMidway(SchedulerPlugin):
    """Kills the worker that finishes the fifth task."""

    def __init__(self, pids):
        self.pids = pids
        self.finished = 0
        self.killed = None

    def transition(self, key, start, finish, *args, **kwargs):
        if start == "processing" and finish == "memory":
            self.finished += 1
        if self.finished == 5 and not self.killed:
            self.killed = self.pids[kwargs["worker"]]
            os.kill(self.killed, signal.SIGKILL)


def two_workers():
    options = {"processes": True, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 60}
    return LocalCluster(n_workers=2, threads_per_worker=1, **options)


@pytest.fixture
def doomed_cluster():
    with two_workers() as local, Client(local) as client:
        killer = KillMidway(client.run(os.getpid))
        local.scheduler.add_plugin(killer)
        yield local.scheduler_address
        assert killer.killed


def test_no_worker_gets_the_work_as_another_has_left_it():
    def note_worker(seen, _):  # as a search writes in its buffers
        seen.add(os.getpid())
        time.sleep(0.1)
        return frozenset(seen)

    class Work:
        def __reduce__(self):  # the workers cannot import this file
            return pickle.loads, (cloudpickle.dumps(partial(note_worker, set())),)

    with two_workers() as local, cluster.remote_map(Work(), local.scheduler_address) as apply_to_each:
        results = {*apply_to_each([0]), *apply_to_each(range(30))}
    assert sorted(map(len, results)) == [1, 1]


def test_every_worker_gets_its_share_without_waiting_to_steal_it():
    with (
        dask.config.set({"distributed.scheduler.work-stealing": False}),
        two_workers() as local,
        cluster.remote_map(call, local.scheduler_address) as apply_to_each,
    ):
        assert list(Counter(apply_to_each([os.getpid] * 6)).values()) == [3, 3]


def test_matching_on_workers_equals_one_machine_though_a_worker_dies(doomed_cluster, city, network, monkeypatch):
    monkeypatch.setattr(matcher, "CHUNK_FIXES", 500)
    rows = bluelight.read_log(city.logs[0]).dropna(subset=["incident_id", "lon"])
    tracks = to_tracks(group_journeys(rows), network.crs)
    here = matcher.Matcher(network).match(tracks)
    with cluster.matching(matcher.Matcher(network), scheduler=doomed_cluster) as match_tracks:
        there = match_tracks(tracks)
    pd.testing.assert_frame_equal(here.leg_table(), there.leg_table())
    pd.testing.assert_frame_equal(here.fix_table(), there.fix_table())


def test_fitting_on_workers_equals_one_machine_though_a_worker_dies(doomed_cluster, network, drives, tmp_path):
    untrained = bluelight.Model(network, sums=SpeedSums.of_drives(drives, timezone="UTC", vehicles=()))
    settings = bluelight.ModelSettings(best={"route_steps": 5, "trees": 5})
    for name, scheduler in {"here": None, "there": doomed_cluster}.items():
        model = finish_model(untrained, drives, NO_TRIALS, settings, share=cluster.sharing(scheduler))
        save_record(model.learned, tmp_path / f"{name}.npz")
    assert (tmp_path / "here.npz").read_bytes() == (tmp_path / "there.npz").read_bytes()


def test_the_regions_of_a_large_network_are_learned_on_workers_as_on_one_machine(
    doomed_cluster, network, drives, tmp_path, monkeypatch
):
    for name, value in {"LINKS_TO_HALVE": 1, "JOURNEYS_TO_HALVE": 100, "MOST_CROSSING_SHARE": 1}.items():
        monkeypatch.setattr(regions, f"_{name}", value)
    untrained = bluelight.Model(network, sums=SpeedSums.of_drives(drives, timezone="UTC", vehicles=()))
    settings = bluelight.ModelSettings(best={"route_steps": 12, "trees": 0, "folds": 2})
    sent = []

    def on_workers(work, items):
        sent.extend(items)
        return cluster.sharing(doomed_cluster)(work, items)

    for name, share in {"here": cluster.sharing(None), "there": on_workers}.items():
        save_record(finish_model(untrained, drives, NO_TRIALS, settings, share=share).learned, tmp_path / f"{name}.npz")
    assert sum(isinstance(item, Area) for item in sent) > 5  # so the worker died among them
    assert (tmp_path / "here.npz").read_bytes() == (tmp_path / "there.npz").read_bytes()


def test_an_update_on_workers_equals_one_machine(network, drives, tmp_path):
    untrained = bluelight.Model(network, sums=SpeedSums.of_drives(drives, timezone="UTC", vehicles=()))
    settings = bluelight.ModelSettings(best={"route_steps": 5, "trees": 5, "folds": 2})
    until_s = np.quantile(drives.depart_s, 0.8)
    older = drives[drives.depart_s <= until_s]
    earlier = finish_model(replace(untrained, trained_until_s=until_s), older, NO_TRIALS, settings)
    with two_workers() as local:
        for name, scheduler in {"here": None, "there": local.scheduler_address}.items():
            model = update_model(earlier, untrained, drives, NO_TRIALS, settings, share=cluster.sharing(scheduler))
            save_record(model.learned, tmp_path / f"{name}.npz")
    assert (tmp_path / "here.npz").read_bytes() == (tmp_path / "there.npz").read_bytes()


def test_a_router_is_sent_without_the_tables_that_it_has_prepared(network, drives):
    router = Router(replace(network))
    unused_size = len(pickle.dumps(router))
    ends = SnappedPoints.ends_of(drives[drives.routable(network)].routes)
    costs = Costs(network.length_m, np.ones(len(network.turns.to_link)))
    here = router.routes(*ends, costs)
    assert len(pickle.dumps(router)) == unused_size
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(router)).routes(*ends, costs).link, here.link)


def test_tuning_on_workers_equals_one_machine_though_a_worker_dies(doomed_cluster, network, drives):
    settings = bluelight.ModelSettings(tuning={"tuner": "cpso", "evaluations": 40, "journeys": 60})
    objective = make_objective(network, drives, settings)
    form = cost_form("blrcm", settings.speeds)
    here = run_study(partial(map, objective), form, settings.tuning, seed=0)
    with cluster.evaluator(objective, scheduler=doomed_cluster) as evaluate:
        there = run_study(evaluate, form, settings.tuning, seed=0)
    pd.testing.assert_frame_equal(here, there)


def test_a_missing_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.2)
    nowhere = f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(bluelight.RunError, match="no Dask scheduler"), cluster.evaluator(None, scheduler=nowhere):
        pass
