"""A synthetic month of London's size, from ingest to verdict, beside the last release. It takes about 20 minutes."""

import tempfile
from pathlib import Path

from benchmarks.months import compile_kernels, first_month, generate
from benchmarks.releases import ROOT, unpack_last_release
from benchmarks.usage import show_steps, total


def main():
    roads, logs = generate()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        checkouts = {"now": ROOT, "last": unpack_last_release(folder / "release")}
        for name, checkout in checkouts.items():
            compile_kernels(folder / f"small-{name}", checkout=checkout)
        now, last = (first_month(folder / name, roads, logs, checkout=path) for name, path in checkouts.items())
    for title, by_step in (("This release", now), ("The last release", last)):
        show_steps(title, by_step)
    print(f"\nThe month takes 1/{total(last).seconds / total(now).seconds:.2f} of the last release's time.")
