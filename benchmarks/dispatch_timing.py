"""Times one simulation, with whichever release of Bluelight is on the path. `dispatch` runs this file."""

import json
import sys
import time
from pathlib import Path

import pandas as pd

import bluelight


def simulate(network, inputs, *, policy_name, replications):
    started = time.perf_counter()
    settings = bluelight.SimulationSettings(replications=replications)
    simulator = bluelight.Simulator(bluelight.Model(network), inputs["hospitals"], settings=settings)
    policy = simulator.card(inputs["past_calls"]) if policy_name == "card" else bluelight.Quickest()
    table = simulator.compare({policy_name: (inputs["stations"], policy)}, inputs["calls"])
    return {"seconds": (time.perf_counter() - started) / replications} | dict(table[["figure", "mean"]].to_numpy())


def main(folder, policy_name, replications):
    # The small city comes first, so that no compiling is timed.
    for city, count in (("small", 1), ("london", replications)):
        network = bluelight.read_network(folder / f"{city}.osm.pbf")
        figures = simulate(
            network, pd.read_pickle(folder / f"{city}.pickle"), policy_name=policy_name, replications=count
        )
    print(json.dumps(figures))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]))
