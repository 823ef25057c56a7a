"""Fitting a synthetic London month, and San Francisco's taxis, on one Dask worker and on two, each on its own core."""

import filecmp
import os
import shutil
import tempfile
from pathlib import Path

import yaml
from distributed import Client, LocalCluster

from benchmarks.common import show
from benchmarks.growth import taxis
from benchmarks.months import first_month, generate
from benchmarks.usage import run_bluelight, total

SAME = "The same bytes as with none"
LOCAL = {"processes": True, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "memory_limit": 0}


def fit_seconds(workspace):
    return total(run_bluelight("-w", workspace, "stage", "fit")).seconds


def fit_on_workers(workspace, count):
    """Returns the stage's seconds."""
    params = workspace / "params.yaml"
    without_workers = params.read_text()
    with LocalCluster(n_workers=count, threads_per_worker=1, **LOCAL) as cluster, Client(cluster) as client:
        for pid, core in zip(client.run(os.getpid).values(), sorted(os.sched_getaffinity(0)), strict=False):
            for thread in Path(f"/proc/{pid}/task").iterdir():
                os.sched_setaffinity(int(thread.name), {core})
        with_workers = yaml.safe_load(without_workers) | {"cluster": {"scheduler": cluster.scheduler_address}}
        params.write_text(yaml.safe_dump(with_workers))
        seconds = fit_seconds(workspace)
    params.write_text(without_workers)
    return seconds


def compare(title, workspace):
    rows = [{"Workers": "None", "Seconds": f"{fit_seconds(workspace):.0f}", SAME: ""}]
    learned = workspace / "data" / "model" / "learned.npz"
    without_workers = shutil.copy(learned, workspace.parent)
    for count in (1, 2):
        seconds = fit_on_workers(workspace, count)
        is_same = filecmp.cmp(learned, without_workers, shallow=False)
        rows.append({"Workers": count, "Seconds": f"{seconds:.0f}", SAME: is_same})
    show(f"The stage `fit` on Dask: {title}", rows)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        first_month(folder / "london", *generate())
        compare("a first London month", folder / "london")
        taxis(folder)
        compare("San Francisco's taxis", folder / "taxis")
