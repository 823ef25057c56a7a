"""Run a command, and watch the time, processor and memory that it takes in each of its steps. Linux only."""

import os
import re
import subprocess
import sys
import threading
import time
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from benchmarks.common import show
from benchmarks.releases import ROOT

POLL_S = 0.1
ANNOUNCEMENT = re.compile(r"\[\d+/\d+\] (?P<stage>\w+)|Judging")  # as `train` logs the start of each step


@dataclass
class Usage:
    seconds: float = 0.0
    busy_seconds: float = 0.0  # of all the machine's cores together
    peak_mb: float = 0.0

    def columns(self):
        return {
            "Seconds": f"{self.seconds:,.0f}",
            "Cores busy": f"{self.busy_seconds / self.seconds:.1f}",
            "Peak MB": f"{self.peak_mb:,.0f}",
        }


def show_steps(title, by_step):
    steps = by_step | {"all": total(by_step)}
    show(title, [{"Step": step, **usage.columns()} for step, usage in steps.items()])


def total(by_step):
    steps = by_step.values()
    return Usage(
        seconds=sum(usage.seconds for usage in steps),
        busy_seconds=sum(usage.busy_seconds for usage in steps),
        peak_mb=max(usage.peak_mb for usage in steps),
    )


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


def busy_seconds():
    user, nice, system = Path("/proc/stat").read_text().split()[1:4]
    return (int(user) + int(nice) + int(system)) / os.sysconf("SC_CLK_TCK")


def run_bluelight(*arguments, first_step="", checkout=ROOT):
    """Returns its usage by step. All is charged to `first_step` until it announces another."""
    command = [sys.executable, "-P", "-m", "bluelight", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
    process = subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, stdout=sys.stderr, text=True)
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
        started_s, started_busy_s = time.perf_counter(), busy_seconds()
        time.sleep(POLL_S)
        usage = by_step[step]
        usage.peak_mb = max(usage.peak_mb, resident_mb(process.pid))
        usage.seconds += time.perf_counter() - started_s
        usage.busy_seconds += busy_seconds() - started_busy_s
    if process.returncode:
        sys.exit(f"bluelight {arguments} failed")
    return dict(by_step)
