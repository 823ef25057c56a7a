"""The first `make demo` after the install, with no kernel compiled, beside the last release's."""

import os
import resource
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.common import SHARED, show
from benchmarks.releases import ROOT, unpack_last_release

REPEATS = 3


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    result: subprocess.CompletedProcess


def copy_this_release(folder):
    """The working tree without what git ignores, so with nothing compiled."""
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=ROOT, text=True).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)


RELEASES = {"The last release": unpack_last_release, "This release": copy_this_release}


def make_afresh(target, write_release):
    """Time `make TARGET` in a new checkout, which borrows this one's installed packages, tools and real data."""
    with tempfile.TemporaryDirectory() as scratch:
        checkout = Path(scratch) / "checkout"
        write_release(checkout)
        for borrowed in (".venv", ".tools"):
            (checkout / borrowed).symlink_to(ROOT / borrowed)
        (checkout.parent / "shared").symlink_to(SHARED.resolve())
        environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
        environment["PYTHONPATH"] = str(checkout / "src")

        started_s, started_cpu_s = time.perf_counter(), children_cpu_s()
        command = ["make", "--old-file=install", target]
        result = subprocess.run(command, cwd=checkout, env=environment, capture_output=True, text=True)
        return Run(time.perf_counter() - started_s, children_cpu_s() - started_cpu_s, result)


def children_cpu_s():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def time_columns(run, last):
    return {
        "Seconds": f"{run.seconds:.0f}",
        "CPU seconds": f"{run.cpu_seconds:.0f}",
        "Times the last release": f"{run.seconds / last.seconds:.2f}",
    }


def first_demo(write_release):
    run = make_afresh("demo", write_release)
    if run.result.returncode:
        raise RuntimeError(f"the demo failed:\n{run.result.stderr}")
    return run


def main():
    runs = {name: [] for name in RELEASES}
    for _ in range(REPEATS):  # in turn, so that a slow spell of the machine falls on both
        for name, write_release in RELEASES.items():
            runs[name].append(first_demo(write_release))
    best = {name: min(repeats, key=lambda run: run.seconds) for name, repeats in runs.items()}
    rows = [{"Release": name, **time_columns(run, best["The last release"])} for name, run in best.items()]
    show(f"The first `make demo`, the best of {REPEATS}", rows)
