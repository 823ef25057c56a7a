"""Updating a model beside fitting it anew, on a validation split of San Francisco's taxi hires."""

import time

import numpy as np

from benchmarks.ablation import row
from benchmarks.cabs import fit, read_split, sample, untrained
from benchmarks.common import show
from bluelight.models.training import ModelSettings, update_model

HIRES = 70_000
OLDER_SHARE = 0.8


def compare(split):
    hires = sample(split.training, HIRES)
    older = hires[hires.depart_s <= np.quantile(hires.depart_s, OLDER_SHARE)]
    rows = []

    def measure(name, make):
        started_s = time.perf_counter()
        model = make()
        seconds = time.perf_counter() - started_s
        rows.append(row(name, model, split.validation) | {"Seconds": f"{seconds:.0f}"})
        return model

    earlier = measure("Without the newest fifth", lambda: fit(split, older))
    measure("Updated", lambda: update_model(earlier, untrained(split, hires), hires, split.trials, ModelSettings()))
    measure("Fitted anew", lambda: fit(split, hires))
    show(f"{len(hires):,} hires train, and {len(split.validation):,} later ones are scored", rows)


def main():
    compare(read_split())
