"""`best` on the demo's synthetic fleet, beside the floor that the generator's own noise sets."""

import tempfile

import numpy as np
import pandas as pd

import bluelight
from benchmarks.common import SYNTHETIC_ZONE, show

METHODS = ("metric-2-corrected", "hybrid", "best", "floor")
FEW_JOURNEYS = 200


def mae_s(results, method):
    """A journey with no answer counts as an ETA of zero, as it does in a training run's scores."""
    return (results[f"{method}/eta_s"].fillna(0) - results.actual_s).abs().mean()


def rows_by_vehicle(network, training, held_out, truth):
    model = bluelight.fit_model(network, training, timezone=SYNTHETIC_ZONE)
    results = bluelight.evaluate_journeys(model, held_out)
    results["floor/eta_s"] = truth.expected_s[results.incident_id].to_numpy()
    rows = []
    for vehicle, own_results in results.groupby("vehicle_type"):
        errors = {method: f"{mae_s(own_results, method):.1f}" for method in METHODS}
        rows.append({"Training journeys": f"{len(training):,}", "Vehicle": vehicle, **errors})
    return rows


def main():
    with tempfile.TemporaryDirectory() as scratch:
        files = bluelight.synthesise(scratch)
        network = bluelight.read_network(files.roads)
        truth = pd.read_csv(files.truths[-1]).set_index("id")
        training = bluelight.prepare_drives(files.logs[:-1], network)
        held_out = bluelight.prepare_drives(files.logs[-1], network)
    few = training.sample(FEW_JOURNEYS, np.random.default_rng(0))
    rows = rows_by_vehicle(network, training, held_out, truth) + rows_by_vehicle(network, few, held_out, truth)
    show("MAE in seconds on the held-out synthetic month", rows)
