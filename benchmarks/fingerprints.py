"""Hashes of the matches, predictions and simulation of the demo's data and of Porto.

A change that should alter no behaviour must leave them as they were. Compare two runs on one machine.
"""

import hashlib
import tempfile

import pandas as pd

import bluelight
from benchmarks.common import PORTO_QUERIES, PORTO_ROADS, PORTO_ZONE, SYNTHETIC_ZONE, porto_logs, show
from bluelight.models.names import METHODS

PORTO_STATIONS = 6
PORTO_HOSPITALS = 2


def fingerprint(table):
    return hashlib.sha256(table.to_csv().encode()).hexdigest()[:12]


def fingerprints(*, roads, logs, timezone, queries, stations, hospitals, calls):
    network = bluelight.read_network(roads)
    model = bluelight.fit_model(network, bluelight.prepare_drives(logs, network), timezone=timezone)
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
        return fingerprints(
            roads=files.roads,
            logs=files.logs,
            timezone=SYNTHETIC_ZONE,
            queries=files.queries,
            stations=bluelight.read_places(files.places["stations"]),
            hospitals=bluelight.read_places(files.places["hospitals"]),
            calls=bluelight.read_calls(files.queries.with_name("calls.csv"), timezone=SYNTHETIC_ZONE),
        )


def porto():
    """The taxis' destinations stand in for calls, stations and hospitals."""
    queries = pd.read_csv(PORTO_QUERIES)
    ends = queries.rename(columns={"depart": "time", "to_lat": "lat", "to_lon": "lon"})[["time", "lat", "lon"]]
    places = bluelight.read_places(ends[: PORTO_STATIONS + PORTO_HOSPITALS])
    return fingerprints(
        roads=PORTO_ROADS,
        logs=porto_logs(),
        timezone=PORTO_ZONE,
        queries=queries,
        stations=places[:PORTO_STATIONS],
        hospitals=places[PORTO_STATIONS:],
        calls=bluelight.read_calls(ends, timezone=PORTO_ZONE),
    )


def main():
    show("Fingerprints", [{"Data": "The demo's", **demo()}, {"Data": "Porto", **porto()}])
