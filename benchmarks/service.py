"""The service's latency beside osrm-routed's, over HTTP with one client. With its London, it takes half an hour."""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import bluelight
from benchmarks.common import PORTO_QUERIES, PORTO_ROADS, PORTO_ZONE, SYNTHETIC_ZONE, porto_logs, show
from benchmarks.months import LONDON_BLOCKS, LONDON_JOURNEYS, resident_mb
from benchmarks.servers import Client, bluelight_server, coordinates, extract_roads, osrm_server, run_osrm

ROUNDS = 5  # the two servers take turns, so that both meet the same moods of the machine
ROUTES = 400
PREPARATION = {"ch": ["contract"], "mld": ["partition", "customize"]}
TABLES = 4
RANDOM_PLACES = 800


def requests(origins, destinations, rng):
    def some(places, count):
        return ";".join(rng.choice(places, count, replace=False))

    pairs = rng.choice(len(origins), ROUTES, replace=False)
    vehicles = "sources=" + ";".join(map(str, range(400)))
    return {
        "One route, with its geometry": [
            f"/route/v1/driving/{origins[row]};{destinations[row]}?overview=full" for row in pairs
        ],
        "400 vehicles to one incident": [
            f"/table/v1/driving/{some(origins, 400)};{some(destinations, 1)}?{vehicles}&destinations=400"
            for _ in range(TABLES)
        ],
        "A table of 100 by 100": [f"/table/v1/driving/{some(origins, 100)}" for _ in range(TABLES)],
    }


def milliseconds(port, urls):
    client = Client(port)
    replies = [client.ask(url) for url in urls]
    assert all(reply.status == 200 for reply, _, _ in replies)
    return [1000 * seconds for _, _, seconds in replies]


def beside_large_tables(port, origins, destinations, rng):
    """The milliseconds of single routes, while another client waits for a table of the largest size."""
    routes = requests(origins, destinations, rng)["One route, with its geometry"]
    times_ms = []
    with ThreadPoolExecutor(1) as pool:
        table = pool.submit(milliseconds, port, [f"/table/v1/driving/{';'.join(origins[:500])}"])
        while not table.done():
            times_ms += milliseconds(port, rng.choice(routes, 20))
        table.result()
    return times_ms


def compare(title, workspace, roads, origins, destinations, *, algorithm="ch"):
    rng = np.random.default_rng(0)
    times_ms = {}
    with tempfile.TemporaryDirectory() as scratch:
        data = extract_roads(roads, Path(scratch))
        for program in PREPARATION[algorithm]:
            run_osrm(program, data)
        with osrm_server(data, "--algorithm", algorithm) as osrm, bluelight_server(workspace) as ours:
            for _ in range(ROUNDS):
                for name, urls in requests(origins, destinations, rng).items():
                    theirs_ms, ours_ms = times_ms.setdefault(name, ([], []))
                    theirs_ms += milliseconds(osrm.port, urls)
                    ours_ms += milliseconds(ours.port, urls)
            crowded_ms = np.quantile(beside_large_tables(ours.port, origins, destinations, rng), [0.5, 0.99]).round(1)
            print(f"\nBeside a table of 500 by 500, a route's median and 99th percentile are {crowded_ms} ms.")
            print(f"The service started in {ours.start_s:.0f} s, and holds {resident_mb(ours.pid):,.0f} MB.")
    rows = [
        {
            "Request": name,
            "OSRM's median, ms": f"{np.median(theirs_ms):.2f}",
            "Our median, ms": f"{np.median(ours_ms):.2f}",
            "Ratio": f"{np.median(ours_ms) / np.median(theirs_ms):.2f}",
            "Our 99th percentile, ms": f"{np.quantile(ours_ms, 0.99):.2f}",
        }
        for name, (theirs_ms, ours_ms) in times_ms.items()
    ]
    show(title, rows)


def porto_ends():
    trips = pd.read_csv(PORTO_QUERIES)
    return coordinates(trips.from_lon, trips.from_lat), coordinates(trips.to_lon, trips.to_lat)


def random_ends(network):
    """Anywhere on the connected roads, so most trips are far longer than a response."""
    links = np.flatnonzero(network.mainland.inbound & network.mainland.outbound)
    lat, lon = network.point_degrees
    points = network.first_point[np.random.default_rng(0).choice(links, (2, RANDOM_PLACES), replace=False)]
    return [coordinates(lon[each], lat[each]) for each in points]


def train(workspace, roads, logs, timezone):
    bluelight.init_workspace(workspace, network=roads, timezone=timezone)
    bluelight.ingest(workspace, logs)
    bluelight.train(workspace)
    return workspace


def main():
    with tempfile.TemporaryDirectory() as scratch:
        porto = train(Path(scratch) / "porto", PORTO_ROADS, porto_logs(), PORTO_ZONE)
        compare("Porto", porto, PORTO_ROADS, *porto_ends())
        city = bluelight.synthesise(Path(scratch) / "city", blocks=LONDON_BLOCKS, journeys=LONDON_JOURNEYS, months=1)
        london = train(Path(scratch) / "london", city.roads, city.logs, SYNTHETIC_ZONE)
        ends = random_ends(bluelight.read_network(city.roads))
        # OSRM contracts a large grid very slowly, so here it uses its other algorithm.
        compare("A synthetic city of London's size", london, city.roads, *ends, algorithm="mld")
