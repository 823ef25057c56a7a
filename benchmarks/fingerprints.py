"""Hashes of the matches, predictions and simulation of the demo's data and of Porto.

A change that should alter no behaviour must leave them as they were. Compare two runs on one machine.
"""

import hashlib
import tempfile

import pandas as pd

import bluelight
from benchmarks.common import PORTO, PORTO_ZONE, show
from bluelight.models.names import METHODS


def fingerprint(table):
    return hashlib.sha256(table.to_csv().encode()).hexdigest()[:12]


def results(roads, logs, zone, queries, stations, hospitals, calls):
    network = bluelight.read_network(roads)
    model = bluelight.fit_model(network, bluelight.prepare_drives(logs, network), timezone=zone)
    simulator = bluelight.Simulator(model, hospitals)
    predictions = pd.concat(model.predict(queries, method=method, geometry=True) for method in METHODS)
    policies = [bluelight.Nearest(), bluelight.Quickest(), simulator.card(calls)]
    return {
        "Matches": fingerprint(bluelight.match_log(logs[-1], network).links()),
        "Predictions": fingerprint(predictions),
        "Simulation": fingerprint(pd.concat(simulator.run(stations, calls, policy).calls for policy in policies)),
    }


def demo():
    with tempfile.TemporaryDirectory() as scratch:
        files = bluelight.synthesise(scratch)
        stations, hospitals = (bluelight.read_places(files.places[kind]) for kind in ("stations", "hospitals"))
        calls = bluelight.read_calls(files.queries.with_name("calls.csv"), timezone="Europe/London")
        return results(files.roads, files.logs, "Europe/London", files.queries, stations, hospitals, calls)


def porto():
    """The taxis' ends stand in for calls and for places."""
    queries = pd.read_csv(PORTO / "test/queries.csv")
    ends = queries.rename(columns={"depart": "time", "to_lat": "lat", "to_lon": "lon"})[["time", "lat", "lon"]]
    places = bluelight.read_places(ends[:8])
    calls = bluelight.read_calls(ends, timezone=PORTO_ZONE)
    logs = sorted((PORTO / "avls").iterdir())
    return results(PORTO / "roads.osm.pbf", logs, PORTO_ZONE, queries, places[:6], places[6:], calls)


def main():
    show("Fingerprints", [{"Data": "The demo's", **demo()}, {"Data": "Porto", **porto()}])
