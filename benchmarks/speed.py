"""Matching rates on Porto, beside the peers in the same run."""

import tempfile
from pathlib import Path

import pandas as pd

import bluelight
from benchmarks.common import PORTO, porto, show
from benchmarks.peers import PEERS, silenced


def main():
    network = porto()[0]
    fixes = pd.concat([bluelight.read_log(path) for path in sorted((PORTO / "avls").iterdir())], ignore_index=True)
    journeys = [journey for _, journey in fixes.groupby("incident_id")][::5]
    fixes = pd.concat(journeys)
    matching = {}
    with tempfile.TemporaryDirectory() as scratch, silenced():
        for name, build in PEERS.items():
            peer = build(PORTO / "roads.osm.pbf", network, Path(scratch))
            for journey in journeys:
                peer.match(journey)
            matching[name] = len(fixes) / peer.seconds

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
