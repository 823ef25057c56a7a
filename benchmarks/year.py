"""The thirteenth synthetic London month, with a year of history and a champion, beside the first month."""

import tempfile
from pathlib import Path

from benchmarks.months import compile_kernels, first_month, generate, ingest_and_train
from benchmarks.usage import show_steps


def main():
    roads, month = generate()
    # Idle rows are filtered out once, so the earlier months need none to cost the thirteenth what they would.
    _, year = generate(start="2023-01", months=12, idle_rows=0)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        compile_kernels(folder / "small")
        runs = {"The first month": first_month(folder / "first", roads, month)}
        first_month(folder / "year", roads, year)
        runs["The thirteenth month"] = ingest_and_train(folder / "year", month)
    for name, by_step in runs.items():
        show_steps(name, by_step)
