"""OSRM's error on San Francisco's test hires, with its own speeds and with each hour's exported file."""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import bluelight
from benchmarks.cabs import CITY, ZONE
from benchmarks.common import show
from benchmarks.servers import Client, coordinates, extract_roads, osrm_server, run_osrm


def osrm_seconds(data, queries):
    origins = coordinates(queries.from_lon, queries.from_lat)
    destinations = coordinates(queries.to_lon, queries.to_lat)
    with osrm_server(data, "--algorithm", "mld") as server:
        client = Client(server.port)
        urls = [
            f"/route/v1/driving/{start};{end}?overview=false" for start, end in zip(origins, destinations, strict=True)
        ]
        replies = [json.loads(client.ask(url)[1]) for url in urls]
    return pd.Series(
        [reply["routes"][0]["duration"] if "routes" in reply else np.nan for reply in replies], queries.index
    )


def with_exported_speeds(model, data, queries):
    """Each hour's file sets every segment, so none is left with an earlier hour's speed."""
    speeds_file = data.with_name("speeds.csv")
    by_hour = []
    for hour, in_hour in queries.groupby(pd.to_datetime(queries.depart).dt.floor("h")):
        bluelight.osrm_speeds(model, depart=hour).to_csv(speeds_file, header=False, index=False)
        run_osrm("customize", data, "--segment-speed-file", speeds_file)
        by_hour.append(osrm_seconds(data, in_hour))
    return pd.concat(by_hour).sort_index()


def compare(model, queries, actual_s):
    with tempfile.TemporaryDirectory() as scratch:
        data = extract_roads(CITY / "roads.osm.pbf", Path(scratch))
        run_osrm("partition", data)
        run_osrm("customize", data)
        answers_s = {
            "OSRM's car profile": osrm_seconds(data, queries),
            "OSRM with each hour's exported speeds": with_exported_speeds(model, data, queries),
            "Bluelight": model.predict(queries).eta_s,
        }
    rows = [
        {
            "Router": name,
            "Unanswered": int(eta_s.isna().sum()),
            "MAE, s": f"{(eta_s - actual_s).abs().mean():.1f}",
            "Bias, s": f"{(eta_s - actual_s).mean():.0f}",
        }
        for name, eta_s in answers_s.items()
    ]
    show(f"{len(queries):,} taxi hires", rows)


def read_test():
    queries = pd.read_csv(CITY / "cabs/test/queries.csv")
    return queries, queries.merge(pd.read_csv(CITY / "cabs/test/actual.csv"), on="id", how="left").actual_s


def main():
    network = bluelight.read_network(CITY / "roads.osm.pbf")
    selection = bluelight.SelectionSettings(statuses=["occupied"])
    drives = bluelight.prepare_drives(
        sorted((CITY / "cabs/avls").iterdir()), network, timezone=ZONE, selection=selection
    )
    compare(bluelight.fit_model(network, drives, timezone=ZONE), *read_test())
