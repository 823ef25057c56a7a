"""Time and peak memory by stage on a synthetic city of London's size. Linux only; it takes about half an hour."""

import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from pathlib import Path

from benchmarks.common import show

LONDON_BLOCKS, LONDON_JOURNEYS, IDLE_ROWS = 450, 81_000, 112


def tree_mb(pid):
    """The resident memory of a process and all its descendants, Prefect's server among them."""
    try:
        own = int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20
        children = [
            child for task in Path(f"/proc/{pid}/task").iterdir() for child in (task / "children").read_text().split()
        ]
    except OSError:
        return 0
    return own + sum(map(tree_mb, children))


def measure(usage, step, *arguments):
    """Run a command, and charge its seconds and peak memory to `step`, or to the stage that it last announced."""
    process = subprocess.Popen(
        [sys.executable, "-m", "bluelight", *map(str, arguments)], stderr=subprocess.PIPE, stdout=sys.stderr, text=True
    )

    def follow():
        nonlocal step
        for line in process.stderr:
            print(line, end="", file=sys.stderr)
            if announced := re.search(r"\[\d+/\d+\] (\w+)|(Judging)", line):
                step = announced[1] or "gate, report, register"

    threading.Thread(target=follow, daemon=True).start()
    while process.poll() is None:
        started = time.perf_counter()
        time.sleep(0.1)
        usage[step][1] = max(usage[step][1], tree_mb(process.pid))
        usage[step][0] += time.perf_counter() - started
    if process.returncode:
        sys.exit(f"bluelight {arguments} failed")


def bluelight(*arguments):
    measure(defaultdict(lambda: [0.0, 0.0]), "", *arguments)


def generate(folder, journeys):
    sizes = {"blocks": LONDON_BLOCKS, "journeys": journeys, "months": 1, "idle-rows": IDLE_ROWS}
    bluelight("synth", folder / "in", *(f"--{name}={value}" for name, value in sizes.items()))


def month_end(folder):
    bluelight("init", folder / "w", "--network", folder / "in/roads.osm.pbf", "--timezone", "Europe/London")
    usage, again = defaultdict(lambda: [0.0, 0.0]), defaultdict(lambda: [0.0, 0.0])
    measure(usage, "ingest", "-w", folder / "w", "ingest", *(folder / "in/avls").iterdir())
    measure(usage, "start the flow", "-w", folder / "w", "train")
    measure(again, "start the flow", "-w", folder / "w", "train")
    return {**usage, "all": total(usage), "a train with nothing new": total(again)}


def total(usage):
    return [sum(seconds for seconds, _ in usage.values()), max(peak for _, peak in usage.values())]


def main():
    for journeys in (LONDON_JOURNEYS // 10, LONDON_JOURNEYS):
        with tempfile.TemporaryDirectory() as scratch:
            generate(Path(scratch), journeys)
            report(month_end(Path(scratch)), journeys)


def report(usage, journeys):
    rows = [
        {"Step": step, "Seconds": f"{seconds:,.0f}", "Peak MB": f"{peak:,.0f}"}
        for step, (seconds, peak) in usage.items()
    ]
    show(f"One month of {journeys:,} generated journeys, from ingest to verdict", rows)
