"""How a month's time and memory grow with its rows and with the network, and what they are for the real taxis."""

import tempfile
from pathlib import Path

from benchmarks import cabs
from benchmarks.months import (
    LONDON_BLOCKS,
    LONDON_JOURNEYS,
    compile_kernels,
    first_month,
    generate,
    ingest_and_train,
    init,
)
from benchmarks.usage import show_steps

MONTHS = {
    "A London month": {},
    "A tenth of the rows": {"journeys": LONDON_JOURNEYS // 10},
    "A tenth of the links": {"blocks": round(LONDON_BLOCKS / 10**0.5)},
}


def taxis(folder):
    params = folder / "taxis.yaml"
    params.write_text("selection:\n  statuses: [occupied]\n")
    init(folder / "taxis", cabs.CITY / "roads.osm.pbf", "--params", params, timezone=cabs.ZONE)
    return ingest_and_train(folder / "taxis", sorted((cabs.CITY / "cabs" / "avls").iterdir()))


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        compile_kernels(folder / "small")
        runs = {name: first_month(folder / name, *generate(**sizes)) for name, sizes in MONTHS.items()}
        runs["San Francisco's taxis"] = taxis(folder)
    for name, by_step in runs.items():
        show_steps(name, by_step)
