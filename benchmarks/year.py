"""The thirteenth synthetic London month, with a year of history and a champion, beside the first, and on Dask."""

import json
import shutil
import tempfile
from pathlib import Path

from benchmarks import workers
from benchmarks.months import compile_kernels, first_month, generate, generate_year, ingest_and_train, init
from benchmarks.usage import run_bluelight, show_steps

FEW_JOURNEYS = ("--set", "training.max_journeys=100000")


def show_thirteenth(title, workspace, month, *options):
    show_steps(title, ingest_and_train(workspace, month, *options))
    scores = json.loads((workspace / "data" / "scores.json").read_text())
    print(f"\nThe held-out MAE of best is {scores['best']['mae_s']:.1f} s.")


def settled_copy(workspace, folder):
    """The first run in a copy hashes every file again, which no monthly run does."""
    shutil.copytree(workspace, folder)
    run_bluelight("-w", folder, "train", *FEW_JOURNEYS)
    return folder


def main():
    roads, month = generate()
    _, year = generate_year()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        compile_kernels(folder / "small")
        show_steps("The first month", first_month(folder / "first", roads, month))
        init(folder / "year", roads)
        ingest_and_train(folder / "year", year, *FEW_JOURNEYS)  # this champion is as dear to score as any
        show_thirteenth("The thirteenth month", settled_copy(folder / "year", folder / "copy"), month)
        show_thirteenth("The same, learning from 100,000 journeys", folder / "year", month, *FEW_JOURNEYS)
        workers.compare("the thirteenth month", folder / "copy")
