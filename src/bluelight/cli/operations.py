"""Commands for running a workspace from month to month."""

import json
from contextlib import suppress
from pathlib import Path

import click

import bluelight


@click.command()
@click.option("--port", type=click.IntRange(1, 65535), default=5000)
@click.option("--browser/--no-browser", default=True, help="Open the page.")
@click.pass_obj
def ui(workspace: Path, port: int, browser: bool) -> None:
    """Open MLflow on the table of runs."""
    import webbrowser

    from bluelight.pipeline.launch.ui import runs_page

    with suppress(KeyboardInterrupt), runs_page(workspace, port=port) as (url, server):
        click.echo(url)
        if browser:
            webbrowser.open(url)
        if server:
            click.echo("Press Ctrl+C to stop.", err=True)
            server.wait()


@click.command()
@click.option("--json", "as_json", is_flag=True, help="For a monitor. The exit status is 1 if someone needs to act.")
@click.pass_obj
def status(workspace: Path, as_json: bool) -> None:
    """Show the months, the models and their verdicts."""
    from bluelight.pipeline.release.health import workspace_health
    from bluelight.pipeline.release.status import describe_workspace

    if not as_json:
        click.echo(describe_workspace(workspace))
        return
    health = workspace_health(workspace)
    click.echo(json.dumps(health, indent=2))
    click.get_current_context().exit(0 if health["ok"] else 1)


@click.command()
@click.pass_obj
def schedule(workspace: Path) -> None:
    """Serve the monthly retraining, until stopped."""
    from bluelight.pipeline.launch.schedule import serve_schedule

    with suppress(KeyboardInterrupt):
        serve_schedule(workspace)


@click.command()
@click.argument("model", metavar="[VERSION]", required=False)
@click.option("--no-promote", is_flag=True, help="Only say what the verdict would be.")
@click.pass_obj
def judge(workspace: Path, model: str | None, no_promote: bool) -> None:
    """Put a version through the gate again.

    It meets today's champion, with today's settings and journeys. Without VERSION, the newest.
    """
    click.echo(bluelight.judge(workspace, model, promote=not no_promote))


@click.command()
@click.argument("model", metavar="[VERSION]", default="challenger")
@click.pass_obj
def promote(workspace: Path, model: str) -> None:
    """Make a version the champion.

    Without VERSION, the one that awaits approval.
    """
    click.echo(f"Version {bluelight.promote(workspace, model)} is the champion.")


@click.command()
@click.pass_obj
def rollback(workspace: Path) -> None:
    """Bring back the champion before this one."""
    click.echo(f"Version {bluelight.rollback(workspace)} is the champion again.")
