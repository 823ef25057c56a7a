"""Ingest of a synthetic month of London's size, beside pyarrow reading the same CSV and writing it as Parquet.

Both wait on the disk, and vary by a quarter from one run to the next. So they take turns, and the medians are compared.
"""

import tempfile
from pathlib import Path
from statistics import median

import pyarrow.csv
import pyarrow.parquet

from benchmarks.common import best_seconds, show
from benchmarks.months import compile_kernels, generate, init
from benchmarks.usage import run_bluelight, total

TURNS = 5


def ingest_seconds(roads, log):
    with tempfile.TemporaryDirectory() as scratch:
        workspace = Path(scratch) / "workspace"
        init(workspace, roads)
        return total(run_bluelight("-w", workspace, "ingest", log)).seconds


def pyarrow_seconds(log):
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch) / "copy.parquet"
        return best_seconds(lambda: pyarrow.parquet.write_table(pyarrow.csv.read_csv(log), copy))


def main():
    roads, (log,) = generate()
    with tempfile.TemporaryDirectory() as scratch:
        compile_kernels(Path(scratch) / "small")
    turns = [(ingest_seconds(roads, log), pyarrow_seconds(log)) for _ in range(TURNS)]
    named = {str(number): turn for number, turn in enumerate(turns, 1)}
    named["Median"] = tuple(map(median, zip(*turns, strict=True)))
    rows = [
        {"Turn": name, "Ingest, s": f"{ours_s:.1f}", "pyarrow, s": f"{peer_s:.1f}", "Ratio": f"{ours_s / peer_s:.2f}"}
        for name, (ours_s, peer_s) in named.items()
    ]
    show("Ingest, beside the best of three copies by pyarrow", rows)
