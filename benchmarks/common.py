"""What the benchmarks share: the real data, its scoring script, timing, and printing tables."""

import importlib.util
import os
import sys
import time
from functools import cache
from pathlib import Path

import pandas as pd

import bluelight
from bluelight.network.projection import great_circle_m

SHARED = Path(os.environ.get("BLUELIGHT_SHARED", Path(__file__).parents[2] / "shared"))
PORTO = SHARED / "data" / "porto"
PORTO_ROADS = PORTO / "roads.osm.pbf"
PORTO_QUERIES = PORTO / "test" / "queries.csv"
PORTO_ZONE = "Europe/Lisbon"
SYNTHETIC_ZONE = "Europe/London"

VALIDATION_START = "2013-11-01"
# Porto's test keeps only such trips, so validation does too.
MIN_APART_M = 500
MAX_TRIP_S = 1800


@cache
def scoring():
    """The scoring script that comes with the real data, as a module."""
    path = SHARED / "tools" / "score.py"
    if not path.exists():
        sys.exit(f"{path} is missing. Set BLUELIGHT_SHARED to the folder that holds data/ and tools/.")
    spec = importlib.util.spec_from_file_location("score", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def porto_logs():
    return sorted((PORTO / "avls").iterdir())


@cache
def porto_network():
    return bluelight.read_network(PORTO_ROADS)


@cache
def porto_drives():
    """The matched journeys of the training months."""
    return bluelight.prepare_drives(porto_logs(), porto_network())


def porto_validation():
    """July to October to train on, and the trips of November to January that are like the test's."""
    drives = porto_drives()
    journeys = drives.journeys
    late = (journeys.depart >= VALIDATION_START).to_numpy()
    apart_m = great_circle_m(journeys.from_lat, journeys.from_lon, journeys.to_lat, journeys.to_lon)
    like_the_test = (apart_m >= MIN_APART_M) & (journeys.actual_s < MAX_TRIP_S) & (journeys.too_fast_share == 0)
    return drives[~late], drives[late & drives.complete & like_the_test.to_numpy()]


def best_seconds(work, repeats=3):
    times_s = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - started)
    return min(times_s)


def show(title, rows):
    """Print dictionaries as the rows of a Markdown table."""
    table = pd.DataFrame(rows).fillna("").astype(str)
    header = list(table.columns)
    rule = ["---"] * len(header)
    print(f"\n### {title}\n")
    for cells in [header, rule, *table.to_numpy().tolist()]:
        print(f"| {' | '.join(cells)} |", flush=True)
