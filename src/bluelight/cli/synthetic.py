"""Commands that make synthetic data."""

import shlex
from pathlib import Path
from typing import Any

import click

import bluelight
from bluelight.cli.options import PATH
from bluelight.errors import InputError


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
def synth(folder: Path, start: Any, **options: Any) -> None:
    """Generate synthetic logs, with their truth."""
    files = bluelight.synthesise(folder, start=f"{start:%Y-%m}", **options)
    click.echo(
        f"Synthetic logs are in {files.logs[0].parent}, and their true routes in {files.truths[0].parent}.", err=True
    )


@click.command()
@click.argument("folder", metavar="[DIR]", type=PATH, default="demo")
def demo(folder: Path) -> None:
    """Train on a synthetic city, and compare the methods."""
    from bluelight.evaluation.scores import format_scores
    from bluelight.files.atomic import write_text
    from bluelight.synthetic.city import TIMEZONE

    if folder.exists() and any(folder.iterdir()) and not (folder / "synthetic").is_dir():
        raise InputError(f"{folder}: is not empty. Give a new folder, as in `bluelight demo demo-2`.")
    (folder / "synthetic").mkdir(parents=True, exist_ok=True)
    files = bluelight.synthesise(folder / "synthetic")
    if not (folder / "data" / "catalogue.json").exists():
        bluelight.init_workspace(folder, network=files.roads, timezone=TIMEZONE)
    params = folder / "params.yaml"
    write_text(params, params.read_text(encoding="utf-8").replace("label: null", "label: Synthetic data"))
    bluelight.ingest(folder, files.logs)
    for kind, file in files.places.items():
        bluelight.ingest(folder, [file], kind=kind)
    outcome = bluelight.train(folder)
    command, queries = f"bluelight -w {shlex.quote(str(folder))}", shlex.quote(str(files.queries))
    click.echo(
        f"\nOn {outcome.scores['best']['journeys']:,.0f} held-out synthetic "
        f"journeys:\n\n{format_scores(outcome.scores)}\n\n"
        f"{outcome.sentence}\n\nNext:\n"
        f"  {command} ui\n  {command} predict {queries}\n  {command} train --set tuning.tuner=cpso\n  "
        f"{command} coverage --minutes 3 -o coverage.geojson\n  {command} simulate --policy nearest --policy "
        "quickest -o simulation.csv"
    )
