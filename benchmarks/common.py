"""The real data, the scoring rule, and tables."""

import importlib.util
import os
import sys
import time
from functools import cache
from pathlib import Path

import pandas as pd

import bluelight

SHARED = Path(os.environ.get("BLUELIGHT_SHARED", Path(__file__).parents[2] / "shared"))
PORTO = SHARED / "data" / "porto"
PORTO_ZONE = "Europe/Lisbon"


@cache
def scoring():
    path = SHARED / "tools" / "score.py"
    if not path.exists():
        sys.exit(f"{path} is missing. Set BLUELIGHT_SHARED to the folder that holds data/ and tools/.")
    spec = importlib.util.spec_from_file_location("score", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@cache
def porto():
    """The network, and the matched journeys of the training months."""
    network = bluelight.read_network(PORTO / "roads.osm.pbf")
    return network, bluelight.prepare_drives(sorted((PORTO / "avls").iterdir()), network)


def porto_validation():
    """July to October to train on, and the trips of November to January that are like the test's."""
    from bluelight.network.projection import great_circle_m

    drives = porto()[1]
    trips = drives.journeys
    late = (trips.depart >= "2013-11-01").to_numpy()
    apart_m = great_circle_m(trips.from_lat, trips.from_lon, trips.to_lat, trips.to_lon)
    like_the_test = (apart_m >= 500) & (trips.actual_s < 1800) & (trips.too_fast_share == 0)
    return drives[~late], drives[late & drives.complete & like_the_test.to_numpy()]


def best_seconds(work, repeats=3):
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def show(title, rows):
    table = pd.DataFrame(rows).fillna("").astype(str)
    lines = [list(table), ["---"] * table.shape[1], *table.to_numpy().tolist()]
    print(f"\n### {title}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines), flush=True)
