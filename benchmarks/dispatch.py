"""A London-size month of dispatch on a synthetic city: 400 vehicles and 100,000 calls."""

import tempfile
import time
from pathlib import Path

import numpy as np

import bluelight
from benchmarks.common import show
from benchmarks.scale import LONDON_BLOCKS
from bluelight.synthetic.city import generate_city
from bluelight.synthetic.fleet import Fleet
from bluelight.synthetic.service import Service


def main():
    with tempfile.TemporaryDirectory() as scratch:
        generate_city(Path(scratch) / "roads.osm.pbf", blocks=LONDON_BLOCKS)
        model = bluelight.Model(bluelight.read_network(Path(scratch) / "roads.osm.pbf"))
    tables = Service.over(Fleet(model.network, timezone="UTC", seed=0), stations=80, hospitals=30).tables()
    stations, hospitals, population = (bluelight.read_places(table) for table in tables.values())
    stations = stations.assign(vehicles=np.tile([4, 3], 40), cars=np.tile([1, 2], 40))
    past, calls = (
        bluelight.generate_calls(
            model,
            bluelight.TripModel.paper(),
            population,
            bluelight.GeneratorSettings(count=100_000, days=30, seed=seed),
        )
        for seed in (0, 1)
    )
    rows = []
    for name in ("quickest", "card"):
        started = time.perf_counter()
        simulator = bluelight.Simulator(model, hospitals)
        figures = simulator.run(
            stations, calls, simulator.card(past) if name == "card" else bluelight.Quickest()
        ).figures
        shares = {
            label: f"{figures[key]:.1%}"
            for label, key in (
                ("A in target", "within_target_a"),
                ("C in target", "within_target_c"),
                ("Utilisation", "utilisation"),
            )
        }
        rows.append({"Policy": name, "Seconds": f"{time.perf_counter() - started:.0f}", **shares})
    show("One replication on one core, set-up included; CARD's weights are untuned", rows)
