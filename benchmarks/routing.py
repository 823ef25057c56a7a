"""Routing rates on Porto, beside OSRM in the same run."""

import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import bluelight
from benchmarks.common import PORTO_QUERIES, PORTO_ROADS, PORTO_ZONE, best_seconds, porto_drives, porto_network, show
from benchmarks.peers import Osrm, silenced

METHODS = ("metric-2", "hybrid", "best")
QUERY_REPEATS = 10
RUNS = 3


class Rates(NamedTuple):
    """In routes a second."""

    plain: float
    with_geometry: float


def osrm_rates(network, queries):
    with tempfile.TemporaryDirectory() as scratch, silenced():
        osrm = Osrm(PORTO_ROADS, network, Path(scratch))
        plain_s = min(osrm.route_all(queries, geometry=False) for _ in range(RUNS))
        with_geometry_s = min(osrm.route_all(queries, geometry=True) for _ in range(RUNS))
    return Rates(len(queries) / plain_s, len(queries) / with_geometry_s)


def our_rates(model, method, queries):
    predict = partial(model.predict, queries, method=method, threads=1)
    plain_s = best_seconds(partial(predict, geometry=False), RUNS)
    with_geometry_s = best_seconds(partial(predict, geometry=True), RUNS)
    return Rates(len(queries) / plain_s, len(queries) / with_geometry_s)


def describe(name, rates, osrm):
    return {
        "Router": name,
        "Routes/s": f"{rates.plain:,.0f}",
        "Over OSRM": f"{rates.plain / osrm.plain:.2f}",
        "With geometry": f"{rates.with_geometry:,.0f}",
        "Over OSRM's": f"{rates.with_geometry / osrm.with_geometry:.2f}",
    }


def main():
    network = porto_network()
    model = bluelight.fit_model(network, porto_drives(), timezone=PORTO_ZONE)
    queries = pd.concat([pd.read_csv(PORTO_QUERIES)] * QUERY_REPEATS)
    osrm = osrm_rates(network, queries)
    rows = [describe("OSRM", osrm, osrm)]
    for method in METHODS:
        rows.append(describe(method, our_rates(model, method, queries), osrm))
    show(f"Routing {len(queries):,} queries on one core, snapping and ETA included", rows)
