"""Time and peak memory by stage on a synthetic city of London's size. Linux only; it takes about half an hour."""

import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from benchmarks.common import SYNTHETIC_ZONE, show

LONDON_BLOCKS = 450
LONDON_JOURNEYS = 81_000
IDLE_ROWS = 112
POLL_S = 0.1
ANNOUNCEMENT = re.compile(r"\[\d+/\d+\] (?P<stage>\w+)|Judging")  # as `train` logs the start of each step


@dataclass
class Usage:
    seconds: float = 0.0
    peak_mb: float = 0.0


def resident_mb(pid):
    """The memory of a process and all its descendants, Prefect's server among them."""
    process = Path(f"/proc/{pid}")
    children = []
    try:
        pages = int((process / "statm").read_text().split()[1])
        for thread in (process / "task").iterdir():
            children += (thread / "children").read_text().split()
    except OSError:  # it has just ended
        return 0
    own_mb = pages * os.sysconf("SC_PAGE_SIZE") / 2**20
    return own_mb + sum(resident_mb(child) for child in children)


def run_bluelight(*arguments, first_step=""):
    """Run a command, and return its usage by step. All is charged to `first_step` until it announces another."""
    command = [sys.executable, "-m", "bluelight", *map(str, arguments)]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, stdout=sys.stderr, text=True)
    step = first_step

    def follow_log():
        nonlocal step
        for line in process.stderr:
            print(line, end="", file=sys.stderr)
            announced = ANNOUNCEMENT.search(line)
            if announced:
                step = announced["stage"] or "gate, report, register"

    threading.Thread(target=follow_log, daemon=True).start()
    by_step = defaultdict(Usage)
    while process.poll() is None:
        started = time.perf_counter()
        time.sleep(POLL_S)
        usage = by_step[step]
        usage.peak_mb = max(usage.peak_mb, resident_mb(process.pid))
        usage.seconds += time.perf_counter() - started
    if process.returncode:
        sys.exit(f"bluelight {arguments} failed")
    return dict(by_step)


def total(by_step):
    seconds = sum(usage.seconds for usage in by_step.values())
    peak_mb = max(usage.peak_mb for usage in by_step.values())
    return Usage(seconds, peak_mb)


def generate_month(folder, journeys):
    sizes = [f"--blocks={LONDON_BLOCKS}", f"--journeys={journeys}", "--months=1", f"--idle-rows={IDLE_ROWS}"]
    run_bluelight("synth", folder, *sizes)


def ingest_and_train(generated, workspace):
    run_bluelight("init", workspace, "--network", generated / "roads.osm.pbf", "--timezone", SYNTHETIC_ZONE)
    logs = list((generated / "avls").iterdir())
    by_step = run_bluelight("-w", workspace, "ingest", *logs, first_step="ingest")
    by_step |= run_bluelight("-w", workspace, "train", first_step="start the flow")
    again = run_bluelight("-w", workspace, "train")
    return by_step | {"all": total(by_step), "a train with nothing new": total(again)}


def report(by_step, journeys):
    rows = [
        {"Step": step, "Seconds": f"{usage.seconds:,.0f}", "Peak MB": f"{usage.peak_mb:,.0f}"}
        for step, usage in by_step.items()
    ]
    show(f"One month of {journeys:,} generated journeys, from ingest to verdict", rows)


def main():
    for journeys in (LONDON_JOURNEYS // 10, LONDON_JOURNEYS):
        with tempfile.TemporaryDirectory() as scratch:
            generated = Path(scratch) / "generated"
            generate_month(generated, journeys)
            report(ingest_and_train(generated, Path(scratch) / "workspace"), journeys)
