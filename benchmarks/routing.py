"""Routing rates on Porto, beside OSRM in the same run."""

import tempfile
from functools import partial
from pathlib import Path

import pandas as pd

import bluelight
from benchmarks.common import PORTO, PORTO_ZONE, best_seconds, porto, show
from benchmarks.peers import Osrm, silenced

QUERY_REPEATS = 10


def main():
    network, drives = porto()
    model = bluelight.fit_model(network, drives, timezone=PORTO_ZONE)
    queries, routing = pd.concat([pd.read_csv(PORTO / "test" / "queries.csv")] * QUERY_REPEATS), {}
    with tempfile.TemporaryDirectory() as scratch, silenced():
        peer = Osrm(PORTO / "roads.osm.pbf", network, Path(scratch))
        for geometry in (False, True):
            routing["OSRM", geometry] = len(queries) / min(peer.route_all(queries, geometry=geometry) for _ in range(3))
    for method in ("metric-2", "hybrid", "best"):
        for geometry in (False, True):
            routing[method, geometry] = len(queries) / best_seconds(
                partial(model.predict, queries, method=method, geometry=geometry, threads=1)
            )
    rows = [
        {
            "Router": name,
            "Routes/s": f"{routing[name, False]:,.0f}",
            "Over OSRM": f"{routing[name, False] / routing['OSRM', False]:.2f}",
            "With geometry": f"{routing[name, True]:,.0f}",
            "Over OSRM's": f"{routing[name, True] / routing['OSRM', True]:.2f}",
        }
        for name in ("OSRM", "metric-2", "hybrid", "best")
    ]
    show(f"Routing {len(queries):,} queries on one core, snapping and ETA included", rows)
