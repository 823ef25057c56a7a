"""Synthetic months of London's size, and taking them from ingest to verdict."""

from benchmarks.common import SYNTHETIC_ZONE
from benchmarks.releases import ROOT
from benchmarks.usage import run_bluelight

LONDON_BLOCKS = 450
LONDON_JOURNEYS = 81_000
IDLE_ROWS = 112
GENERATED = ROOT / "benchmarks" / ".generated"  # kept between runs, since they take minutes to make


def generate(*, blocks=LONDON_BLOCKS, journeys=LONDON_JOURNEYS, idle_rows=IDLE_ROWS, start="2024-01", months=1):
    """Returns the road file, and the log of each month."""
    options = {"blocks": blocks, "journeys": journeys, "idle-rows": idle_rows, "start": start, "months": months}
    folder = GENERATED / "-".join(map(str, options.values()))
    if not (folder / "trips.csv").exists():  # which is written last
        run_bluelight("synth", folder, *(f"--{name}={value}" for name, value in options.items()))
    return folder / "roads.osm.pbf", sorted((folder / "avls").iterdir())


def generate_year():
    """The twelve months before. Idle rows are filtered out once, so leaving them out spares the next nothing."""
    return generate(start="2023-01", months=12, idle_rows=0)


def init(workspace, roads, *options, timezone=SYNTHETIC_ZONE, checkout=ROOT):
    run_bluelight("init", workspace, "--network", roads, "--timezone", timezone, *options, checkout=checkout)


def ingest_and_train(workspace, logs, *options, checkout=ROOT):
    """`options` are for `train`. Returns the usage by step."""
    by_step = run_bluelight("-w", workspace, "ingest", *logs, first_step="ingest", checkout=checkout)
    return by_step | run_bluelight("-w", workspace, "train", *options, first_step="start the flow", checkout=checkout)


def first_month(workspace, roads, logs, *, checkout=ROOT):
    init(workspace, roads, checkout=checkout)
    return ingest_and_train(workspace, logs, checkout=checkout)


def compile_kernels(workspace, *, checkout=ROOT):
    """On a small month, so that no timed run waits for the compiler."""
    first_month(workspace, *generate(blocks=40, journeys=2000), checkout=checkout)
