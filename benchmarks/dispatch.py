"""A London-size month of dispatch on a synthetic city, beside the last release: 400 vehicles and 100,000 calls."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import bluelight
from benchmarks.common import show
from benchmarks.months import LONDON_BLOCKS
from benchmarks.releases import ROOT, unpack_last_release
from bluelight.synthetic.city import generate_city
from bluelight.synthetic.fleet import Fleet
from bluelight.synthetic.service import Service

STATIONS = 80
HOSPITALS = 30
CALLS = 100_000
REPLICATIONS = bluelight.SimulationSettings().replications


def write_city(folder, name, *, blocks, stations, hospitals, calls):
    roads = folder / f"{name}.osm.pbf"
    generate_city(roads, blocks=blocks)
    model = bluelight.Model(bluelight.read_network(roads))
    fleet = Fleet(model.network, timezone="UTC", seed=0)
    tables = Service.over(fleet, stations=stations, hospitals=hospitals).tables()
    inputs = {kind: bluelight.read_places(table) for kind, table in tables.items()}
    # Every station has five vehicles, of which one or two are cars.
    inputs["stations"]["vehicles"] = np.tile([4, 3], stations // 2)
    inputs["stations"]["cars"] = np.tile([1, 2], stations // 2)
    for seed, period in enumerate(["past_calls", "calls"]):
        settings = bluelight.GeneratorSettings(count=calls, days=30, seed=seed)
        inputs[period] = bluelight.generate_calls(model, bluelight.TripModel.paper(), inputs["population"], settings)
    pd.to_pickle(inputs, folder / f"{name}.pickle")


def time_run(checkout, folder, policy, replications):
    command = [sys.executable, "-P", ROOT / "benchmarks" / "dispatch_timing.py", folder, policy, str(replications)]
    environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
    return json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_city(folder, "small", blocks=30, stations=4, hospitals=2, calls=2000)
        write_city(folder, "london", blocks=LONDON_BLOCKS, stations=STATIONS, hospitals=HOSPITALS, calls=CALLS)
        last = time_run(unpack_last_release(folder / "last"), folder, "quickest", 1)
        runs = {
            "The last release, `quickest`": last,
            "`quickest`, one replication": time_run(ROOT, folder, "quickest", 1),
            f"`quickest`, {REPLICATIONS} replications": time_run(ROOT, folder, "quickest", REPLICATIONS),
            "`card`, one replication": time_run(ROOT, folder, "card", 1),
        }
    rows = [
        {
            "Run": name,
            "Seconds a replication": f"{figures['seconds']:.1f}",
            "Speed-up": f"{last['seconds'] / figures['seconds']:.1f}",
            "A in target": f"{figures['within_target_a']:.1%}",
            "C in target": f"{figures['within_target_c']:.1%}",
            "Utilisation": f"{figures['utilisation']:.1%}",
        }
        for name, figures in runs.items()
    ]
    show("Set-up is included, and CARD's weights are untuned", rows)
