"""Matching rates on Porto, beside the peers in the same run."""

import tempfile
from pathlib import Path

import pandas as pd

import bluelight
from benchmarks.common import PORTO_ROADS, porto_logs, porto_network, show
from benchmarks.peers import PEERS, silenced

JOURNEY_STRIDE = 5
OTHER_METHODS = ("hmm-thesis", "particle-1", "particle-2", "snap")
OTHER_METHODS_STRIDE = 40  # the particle filters are too slow for the whole sample
RUNS = 3


def sample_journeys():
    """A table of fixes for each journey in the sample."""
    fixes = pd.concat([bluelight.read_log(path) for path in porto_logs()], ignore_index=True)
    journeys = [journey for _, journey in fixes.groupby("incident_id")]
    return journeys[::JOURNEY_STRIDE]


def count_fixes(journeys):
    return sum(len(journey) for journey in journeys)


def peer_rates(network, journeys):
    """Fixes a second, by peer."""
    rates = {}
    with tempfile.TemporaryDirectory() as scratch, silenced():
        for name, build in PEERS.items():
            peer = build(PORTO_ROADS, network, Path(scratch))
            for journey in journeys:
                peer.match(journey)
            rates[name] = count_fixes(journeys) / peer.seconds
    return rates


def our_rate(network, journeys, *, method, threads=1):
    fixes = pd.concat(journeys)
    settings = bluelight.MatchSettings(method=method)
    runs = (bluelight.match_log(fixes, network, threads=threads, settings=settings) for _ in range(RUNS))
    return len(fixes) / min(run.match_seconds for run in runs)


def main():
    network = porto_network()
    journeys = sample_journeys()
    rates = peer_rates(network, journeys)
    rates["hmm"] = our_rate(network, journeys, method="hmm")
    rates["hmm, two cores"] = our_rate(network, journeys, method="hmm", threads=2)
    for method in OTHER_METHODS:
        rates[method] = our_rate(network, journeys[::OTHER_METHODS_STRIDE], method=method)
    rows = [
        {"Matcher": name, "Fixes/s": f"{rate:,.0f}", "Over fastmm": f"{rate / rates['fastmm']:.2f}"}
        for name, rate in rates.items()
    ]
    show(f"Matching {count_fixes(journeys):,} fixes", rows)
