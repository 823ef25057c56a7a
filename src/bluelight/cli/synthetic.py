"""Commands that make synthetic data."""

import shlex
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import bluelight
from bluelight.cli.options import PATH
from bluelight.errors import InputError

if TYPE_CHECKING:
    from bluelight.pipeline.release.outcome import Outcome
    from bluelight.synthetic.dataset import SyntheticFiles


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--network", "roads", type=PATH, help="Drive over this road file; else over a generated city.")
@click.option("--timezone", default="Europe/London", metavar="ZONE")
@click.option("--start", type=click.DateTime(["%Y-%m"]), default="2024-01", help="The first month.")
@click.option("--months", type=click.IntRange(1), default=3)
@click.option("--journeys", type=click.IntRange(1), default=2000, help="In each month.")
@click.option("--blocks", type=click.IntRange(12), default=60, help="The generated city's width; 440 is London's size.")
@click.option(
    "--idle-rows", type=click.IntRange(0), default=12, help="Rows for each journey while waiting or on scene."
)
@click.option(
    "--shape",
    type=click.Choice(["incidents", "trace"]),
    default="incidents",
    help="London's log, or a continuous trace.",
)
@click.option("--seed", type=click.IntRange(0), default=0)
def synth(folder: Path, start: datetime, **options: Any) -> None:
    """Generate synthetic logs, with their truth."""
    files = bluelight.synthesise(folder, start=f"{start:%Y-%m}", **options)
    click.echo(
        f"Synthetic logs are in {files.logs[0].parent}, and their true routes in {files.truths[0].parent}.", err=True
    )


@click.command()
@click.argument("folder", metavar="[DIR]", type=PATH, default="demo")
def demo(folder: Path) -> None:
    """Train on a synthetic city, and compare the methods."""
    from bluelight.compile_ahead import compiling_ahead

    with compiling_ahead():
        files = _make_demo_workspace(folder)
        outcome = bluelight.train(folder)
    _show_outcome(outcome)
    _suggest_next_commands(folder, files.queries)


def _show_outcome(outcome: "Outcome") -> None:
    from bluelight.evaluation.summary import format_run

    click.echo(f"\nOn {outcome.scores['best']['journeys']:,.0f} held-out synthetic journeys:\n")
    click.echo(f"{format_run(outcome.scores)}\n\n{outcome.sentence}\n")


def _make_demo_workspace(folder: Path) -> "SyntheticFiles":
    """An earlier demo's folder may be used again, but no other that holds anything."""
    from bluelight.files.atomic import write_text
    from bluelight.pipeline.launch.flows import start_server
    from bluelight.pipeline.workspace.folder import Workspace
    from bluelight.synthetic.city import TIMEZONE

    synthetic_folder = folder / "synthetic"
    if folder.exists() and any(folder.iterdir()) and not synthetic_folder.is_dir():
        raise InputError(f"{folder}: is not empty. Give a new folder, as in `bluelight demo demo-2`.")
    synthetic_folder.mkdir(parents=True, exist_ok=True)
    files = bluelight.synthesise(synthetic_folder)

    workspace = Workspace(folder)
    start_server(workspace)  # so that it is ready once the logs are in
    if not workspace.catalogue_file.exists():
        bluelight.init_workspace(folder, network=files.roads, timezone=TIMEZONE)
    params_text = workspace.params_file.read_text(encoding="utf-8")
    write_text(workspace.params_file, params_text.replace("label: null", "label: Synthetic data"))

    bluelight.ingest(folder, files.logs)
    for kind, file in files.places.items():
        bluelight.ingest(folder, [file], kind=kind)
    return files


def _suggest_next_commands(folder: Path, queries: Path) -> None:
    suggestions = [
        "serve",
        "ui",
        f"predict {shlex.quote(str(queries))}",
        "train --no-promote --set tuning.tuner=cpso",
        "coverage --minutes 5 -o coverage.geojson",
        "simulate --policy nearest --policy quickest -o simulation.csv",
    ]
    click.echo("Next:")
    for suggestion in suggestions:
        click.echo(f"  bluelight -w {shlex.quote(str(folder))} {suggestion}")
