"""The thirteenth synthetic London month, with a year of history and a champion, beside the first month."""

import json
import shutil
import tempfile
from pathlib import Path

from benchmarks.months import compile_kernels, first_month, generate, ingest_and_train, init
from benchmarks.usage import show_steps

FEW_JOURNEYS = ("--set", "training.max_journeys=100000")


def show_thirteenth(title, workspace, month, *options):
    show_steps(title, ingest_and_train(workspace, month, *options))
    scores = json.loads((workspace / "data" / "scores.json").read_text())
    print(f"\nThe held-out MAE of best is {scores['best']['mae_s']:.1f} s.")


def main():
    roads, month = generate()
    # Idle rows are filtered out once, so the earlier months need none to cost the thirteenth what they would.
    _, year = generate(start="2023-01", months=12, idle_rows=0)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        compile_kernels(folder / "small")
        show_steps("The first month", first_month(folder / "first", roads, month))
        init(folder / "year", roads)
        ingest_and_train(folder / "year", year, *FEW_JOURNEYS)  # this champion is as dear to score as any
        show_thirteenth("The thirteenth month", shutil.copytree(folder / "year", folder / "copy"), month)
        show_thirteenth("The same, learning from 100,000 journeys", folder / "year", month, *FEW_JOURNEYS)
