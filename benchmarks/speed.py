"""Matching rates on Porto, beside the peers in the same run."""

import tempfile
from pathlib import Path

import pandas as pd

import bluelight
from benchmarks.common import PORTO_ROADS, porto_logs, porto_network, show
from benchmarks.kubicka import thinned
from benchmarks.peers import PEERS, Fastmm, silenced

JOURNEY_STRIDE = 5
OTHER_METHODS = ("hmm-thesis", "particle-1", "particle-2", "snap")
OTHER_METHODS_STRIDE = 40  # the particle filters are too slow for the whole sample
RUNS = 3
SPARSE_INTERVAL_S = 60
# The settings with which fastmm is most accurate at that interval, as docs/matching.md lists them.
SPARSE_FASTMM = {"piece_m": 100, "table_m": 2400, "candidates": 8, "radius_m": 50, "gps_error_m": 100, "reverse_m": 20}


def sample_journeys():
    """A table of fixes for each journey in the sample."""
    fixes = pd.concat([bluelight.read_log(path) for path in porto_logs()], ignore_index=True)
    journeys = [journey for _, journey in fixes.groupby("incident_id")]
    return journeys[::JOURNEY_STRIDE]


def count_fixes(journeys):
    return sum(len(journey) for journey in journeys)


def peer_rate(build, network, journeys, **settings):
    """In fixes a second."""
    with tempfile.TemporaryDirectory() as scratch, silenced():
        peer = build(PORTO_ROADS, network, Path(scratch))
        for journey in journeys:
            peer.match(journey, **settings)
    return count_fixes(journeys) / peer.seconds


def our_rate(network, journeys, *, method, threads=1):
    fixes = pd.concat(journeys)
    settings = bluelight.MatchSettings(method=method)
    runs = (bluelight.match_log(fixes, network, threads=threads, settings=settings) for _ in range(RUNS))
    return len(fixes) / min(run.match_seconds for run in runs)


def show_rates(title, rates):
    rows = [
        {"Matcher": name, "Fixes/s": f"{rate:,.0f}", "Over fastmm": f"{rate / rates['fastmm']:.2f}"}
        for name, rate in rates.items()
    ]
    show(title, rows)


def as_recorded(network, journeys):
    rates = {name: peer_rate(build, network, journeys) for name, build in PEERS.items()}
    rates["hmm"] = our_rate(network, journeys, method="hmm")
    rates["hmm, two cores"] = our_rate(network, journeys, method="hmm", threads=2)
    for method in OTHER_METHODS:
        rates[method] = our_rate(network, journeys[::OTHER_METHODS_STRIDE], method=method)
    show_rates(f"Matching {count_fixes(journeys):,} fixes", rates)


def sparse(network, journeys):
    journeys = [thinned(journey, SPARSE_INTERVAL_S) for journey in journeys]
    rates = {
        "fastmm": peer_rate(Fastmm, network, journeys, **SPARSE_FASTMM),
        "hmm": our_rate(network, journeys, method="hmm"),
    }
    show_rates(f"Matching the same journeys as {count_fixes(journeys):,} fixes, {SPARSE_INTERVAL_S} s apart", rates)


def main():
    network = porto_network()
    journeys = sample_journeys()
    as_recorded(network, journeys)
    sparse(network, journeys)
