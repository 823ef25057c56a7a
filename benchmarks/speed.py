"""Matching and routing rates on Porto, beside the peers in the same run."""

import tempfile
from functools import partial
from pathlib import Path

import pandas as pd

import bluelight
from benchmarks.common import PORTO, PORTO_ZONE, best_seconds, porto, show
from benchmarks.peers import PEERS, silenced

QUERY_REPEATS = 10


def main():
    network, drives = porto()
    fixes = pd.concat([bluelight.read_log(path) for path in sorted((PORTO / "avls").iterdir())], ignore_index=True)
    journeys = [journey for _, journey in fixes.groupby("incident_id")][::5]
    fixes = pd.concat(journeys)
    queries = pd.concat([pd.read_csv(PORTO / "test" / "queries.csv")] * QUERY_REPEATS)
    matching, routing = {}, {}
    with tempfile.TemporaryDirectory() as scratch, silenced():
        for name, build in PEERS.items():
            peer = build(PORTO / "roads.osm.pbf", network, Path(scratch))
            for journey in journeys:
                peer.match(journey)
            matching[name] = len(fixes) / peer.seconds
        for geometry in (False, True):
            peer.seconds = 0
            peer.route_all(queries, geometry=geometry)
            routing["OSRM", geometry] = len(queries) / peer.seconds

    def match_rate(rows, threads=1, **settings):
        runs = (
            bluelight.match_log(rows, network, threads=threads, settings=bluelight.MatchSettings(**settings))
            for _ in range(3)
        )
        return len(rows) / min(run.match_seconds for run in runs)

    matching |= {"hmm": match_rate(fixes), "hmm, two cores": match_rate(fixes, threads=2)}
    matching |= {
        name: match_rate(pd.concat(journeys[::40]), method=name)
        for name in ("hmm-thesis", "particle-1", "particle-2", "snap")
    }
    show(
        f"Matching {len(fixes):,} fixes",
        [
            {"Matcher": name, "Fixes/s": f"{rate:,.0f}", "Over fastmm": f"{rate / matching['fastmm']:.2f}"}
            for name, rate in matching.items()
        ],
    )

    model = bluelight.fit_model(network, drives, timezone=PORTO_ZONE)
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
