"""`make test` in a new checkout, so with no kernel compiled, beside the last release's."""

import re
import sys

from benchmarks.common import show
from benchmarks.first_run import RELEASES, make_afresh, time_columns


def outcome(run):
    """pytest's own count, as in "12 passed, 1 skipped"."""
    counts = re.findall(r"^=+ (.*) in [\d.]+s", run.result.stdout, re.MULTILINE)
    if not counts:
        raise RuntimeError(f"the tests did not finish:\n{run.result.stdout[-3000:]}{run.result.stderr}")
    failures = re.findall(r"^(?:FAILED|ERROR) .*", run.result.stdout, re.MULTILINE)
    print(*failures, sep="\n", file=sys.stderr)
    return counts[-1]


def main():
    runs = {name: make_afresh("test", write_release) for name, write_release in RELEASES.items()}
    last = runs["The last release"]
    rows = [{"Release": name, "Tests": outcome(run), **time_columns(run, last)} for name, run in runs.items()]
    show("`make test`", rows)
