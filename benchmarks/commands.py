"""How long the everyday commands take on the demo's workspace, beside the last release and an import of pandas."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.common import show
from benchmarks.releases import ROOT, unpack_last_release

REPEATS = 5
PANDAS = '`python -c "import pandas"`'
NOTHING_NEW = "A `train` with nothing new"


def run_python(checkout, *arguments):
    """Returns its seconds, and its output."""
    environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    started = time.perf_counter()
    command = [sys.executable, "-P", *map(str, arguments)]
    finished = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if finished.returncode:
        sys.exit(f"{command} failed:\n{finished.stderr}")
    return time.perf_counter() - started, finished.stdout


def make_demo(checkout, folder):
    """Returns, by name, Python's arguments for each command that is to be timed."""
    run_python(checkout, "-m", "bluelight", "demo", folder)
    heading, query, *_ = (folder / "synthetic" / "queries.csv").read_text().splitlines()
    one_query = folder.with_suffix(".csv")
    one_query.write_text(f"{heading}\n{query}\n")
    in_workspace = ["-m", "bluelight", "-w", folder]
    return {
        PANDAS: ["-c", "import pandas"],
        "`--help`": ["-m", "bluelight", "--help"],
        "`status`": [*in_workspace, "status"],
        "`predict` of one query": [*in_workspace, "predict", one_query],
        NOTHING_NEW: [*in_workspace, "train"],
    }


def median_seconds(checkout, commands):
    """By name. The commands take turns, so that a slow spell of the machine falls on them all."""
    seconds = {name: [] for name in commands}
    for _ in range(REPEATS):
        for name, arguments in commands.items():
            taken_s, output = run_python(checkout, *arguments)
            if name == NOTHING_NEW and "Nothing new" not in output:
                sys.exit(f"{checkout}: `train` found something new:\n{output}")
            seconds[name].append(taken_s)
    return {name: statistics.median(times_s) for name, times_s in seconds.items()}


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        last_release = unpack_last_release(folder / "last")
        last_s = median_seconds(last_release, make_demo(last_release, folder / "last-demo"))
        now_s = median_seconds(ROOT, make_demo(ROOT, folder / "demo"))
    rows = [
        {
            "Command": name,
            "Seconds": f"{seconds:.2f}",
            "Imports of pandas": f"{seconds / now_s[PANDAS]:.1f}",
            "The last release, seconds": f"{last_s[name]:.2f}",
            "Times faster": f"{last_s[name] / seconds:.1f}",
        }
        for name, seconds in now_s.items()
    ]
    show(f"Commands on the demo's synthetic workspace (median of {REPEATS})", rows)
