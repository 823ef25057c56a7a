"""Commands that make a workspace and change its data."""

from pathlib import Path

import click

import bluelight
from bluelight.cli.options import PATH, params_option


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--network", type=PATH, required=True, help="The road file, or a folder of tiles.")
@click.option("--timezone", required=True, metavar="ZONE", help="Such as Europe/London.")
@params_option
def init(folder: Path, network: Path, timezone: str, params: Path | None) -> None:
    """Make a workspace."""
    bluelight.init_workspace(folder, network=network, timezone=timezone, params=params)
    click.echo(f"Made the workspace {folder}. Next: bluelight -w {folder} ingest FILE...", err=True)


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=PATH)
@click.option("--replace", metavar="NAME", help="An earlier file that these correct.")
@click.option(
    "--kind",
    type=click.Choice(
        ["log", "responses", "activations", "incidents", "stations", "hospitals", "population", "standby"]
    ),
    help="Needed for places; the first four are told by their headings.",
)
@click.option("--dry-run", is_flag=True, help="Show how the files read, their codes and their journeys; write nothing.")
@click.pass_obj
def ingest(workspace: Path, files: tuple[Path, ...], replace: str | None, kind: str | None, dry_run: bool) -> None:
    """Version raw logs or responses, and file their rows by month."""
    if dry_run:
        from bluelight.pipeline.intake.preview import preview

        click.echo(preview(workspace, files, kind=kind))
        return
    months = bluelight.ingest(workspace, files, replace=replace, kind=kind)
    if months:
        click.echo(f"Changed: {', '.join(months)}. Next: bluelight -w {workspace} train", err=True)
    else:
        click.echo("No month changed.", err=True)


@click.command()
@click.argument("file", type=PATH)
@click.pass_obj
def roads(workspace: Path, file: Path) -> None:
    """Replace the workspace's road file."""
    bluelight.set_roads(workspace, file)
    click.echo("The next `train` will match the months that it uses to the new roads.", err=True)


@click.command()
@click.argument("month", metavar="YYYY-MM")
@click.option("--undo", is_flag=True, help="Bring the month back.")
@click.pass_obj
def withdraw(workspace: Path, month: str, undo: bool) -> None:
    """Leave a month out of later runs."""
    bluelight.withdraw_month(workspace, month, undo=undo)
    state = "back" if undo else "withdrawn"
    click.echo(f"{month} is {state}. The champion stays as it is until the next `train`.", err=True)


@click.command()
@click.argument("months", metavar="[YYYY-MM]...", nargs=-1)
@click.option("--dry-run", is_flag=True, help="List what would be removed, and change nothing.")
@click.pass_obj
def purge(workspace: Path, months: tuple[str, ...], dry_run: bool) -> None:
    """Remove months' positions for good.

    They go from the workspace, its inbox, DVC's cache and its remotes. Without months, those past retention.months.
    """
    from bluelight.pipeline.retention.descriptions import describe_purge

    removed = bluelight.purge(workspace, months, dry_run=dry_run)
    click.echo(describe_purge(removed, workspace.resolve(), dry_run=dry_run))
