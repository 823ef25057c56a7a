"""Run the named benchmarks. Each is a module of this package, with a `main` that prints its tables."""

import argparse
import platform
from importlib import import_module

from bluelight.kernels import core_count

NAMES = [
    "speed",
    "routing",
    "engines",
    "service",
    "soak",
    "osrm_export",
    "accuracy",
    "noise_grid",
    "ablation",
    "learning_curve",
    "update",
    "tuners",
    "fleet",
    "gate",
    "siting",
    "busy_siting",
    "trips",
    "dispatch",
    "card",
    "recorded_drives",
    "scale",
    "ingest",
    "growth",
    "year",
    "workers",
    "commands",
    "first_run",
    "suite",
    "fingerprints",
]


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Print benchmark tables as Markdown.")
    parser.add_argument("names", nargs="+", choices=[*NAMES, "all"])
    wanted = parser.parse_args().names
    if "all" in wanted:
        wanted = NAMES
    print(f"Python {platform.python_version()}, {core_count()} cores, {platform.machine()}")
    for name in wanted:
        import_module(f"benchmarks.{name}").main()


if __name__ == "__main__":
    main()
