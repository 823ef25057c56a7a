"""`best` on the demo's synthetic fleet, beside the floor that the generator's own noise sets."""

import tempfile

import numpy as np
import pandas as pd

import bluelight
from benchmarks.common import show


def main():
    with tempfile.TemporaryDirectory() as scratch:
        files = bluelight.synthesise(scratch)
        network, truth = bluelight.read_network(files.roads), pd.read_csv(files.truths[-1]).set_index("id")
        training, held_out = (bluelight.prepare_drives(logs, network) for logs in (files.logs[:-1], files.logs[-1]))
    rows = []
    for drives in (training, training.sample(200, np.random.default_rng(0))):
        results = bluelight.evaluate_journeys(bluelight.fit_model(network, drives, timezone="Europe/London"), held_out)
        results["floor/eta_s"] = truth.expected_s[results.incident_id].to_numpy()
        for vehicle, journeys in results.groupby("vehicle_type"):
            methods = ("metric-2-corrected", "hybrid", "best", "floor")
            errors = {
                name: f"{(journeys[f'{name}/eta_s'].fillna(0) - journeys.actual_s).abs().mean():.1f}"
                for name in methods
            }
            rows.append({"Training journeys": f"{len(drives):,}", "Vehicle": vehicle, **errors})
    show("MAE in seconds on the held-out synthetic month", rows)
