"""Runs commands again and again, each time until a fault strikes, and at last undisturbed.

Its arguments are a workspace, the commands as JSON, a seed, and the mean number of new writes between faults. It prints
a line of JSON for each attempt. Every attempt is a fork, which saves the imports.
"""

import json
import os
import random
import re
import resource
import signal
import sys
import tempfile
from pathlib import Path

from forking import prepare_to_fork

from bluelight.cli import main

RANDOM_NAMES = re.compile(r"[0-9a-f]{8,}|[\w-]{22}\.tmp")
WRITING = os.O_WRONLY | os.O_RDWR
CRASHED = 70
HUNG_AFTER_S = 600


class Fault:
    """Strikes at a write. Those that an earlier attempt reached count for less, so that the work gets further."""

    def __init__(self, folder, reached, rng, spacing, report_file):
        self.report_file = report_file
        self.folder = folder
        self.reached = reached
        self.kind = rng.choice(["kill", "full disk"])
        self.room_bytes = rng.choice([0, 20, 700, 5000])
        self.writes_left = rng.randint(1, 2 * spacing)
        self.writes = []
        self.struck = None

    def on_event(self, event, arguments):
        is_write = event in ("os.rename", "os.remove", "os.link", "sqlite3.connect")
        is_opening = event == "open" and arguments[2] & WRITING
        if self.struck or not (is_write or is_opening) or not str(arguments[0]).startswith(self.folder):
            return
        name = f"{event} {RANDOM_NAMES.sub('*', str(arguments[0]).removeprefix(self.folder))}"
        after = next((write for write in reversed(self.writes) if "/data/" in write), "")
        write = name if "/data/" in name else f"{name} after {after.replace('/data/', ' ')}"
        if write not in self.reached and write not in self.writes:
            self.writes_left -= 1
        self.writes.append(write)
        if self.writes_left == 0:
            self.struck = name
            self.strike(arguments[0], is_emptied=is_opening and arguments[2] & os.O_TRUNC)

    def strike(self, path, *, is_emptied):
        self.report()
        if self.kind == "full disk":  # from now on, the system refuses to let any file grow past this size
            resource.setrlimit(resource.RLIMIT_FSIZE, (self.room_bytes, self.room_bytes))
            return
        if is_emptied and Path(path).parent.exists():
            Path(path).write_bytes(b"")  # the kill comes just after the file is opened
        os.kill(os.getpid(), signal.SIGKILL)

    def report(self):
        self.report_file.write_text(json.dumps({"kind": self.kind, "struck": self.struck, "writes": self.writes}))


def attempt(folder, commands, fault):
    """Never returns."""
    signal.alarm(HUNG_AFTER_S)
    sys.addaudithook(fault.on_event)
    status = 0
    for command in commands:
        try:
            status = status or main(["-w", folder, *command], standalone_mode=False) or 0
        except Exception:
            sys.excepthook(*sys.exc_info())
            status = CRASHED
    if not fault.struck:
        fault.report()
    os._exit(status)


if __name__ == "__main__":
    folder, commands, seed, spacing = sys.argv[1:]
    prepare_to_fork()
    rng = random.Random(seed)
    reached = set()
    with tempfile.TemporaryDirectory() as scratch:
        report_file = Path(scratch) / "report.json"
        while True:
            fault = Fault(folder, reached, rng, int(spacing), report_file)
            if os.fork() == 0:
                os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
                attempt(folder, json.loads(commands), fault)
            status = os.waitstatus_to_exitcode(os.wait()[1])
            report = json.loads(report_file.read_text())
            reached.update(report.pop("writes"))
            print(json.dumps(report | {"status": status}), flush=True)
            if not report["struck"]:
                break
