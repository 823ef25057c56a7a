"""The command that simulates dispatch."""

from pathlib import Path
from typing import Any

import click

from bluelight.cli.options import PATH, model_options, output_option, stack
from bluelight.cli.planning.jobs import build, run_and_report
from bluelight.cli.planning.options import POSITIVE, job_options, places_options, trip_model_option
from bluelight.planning.simulation.names import POLICIES

# The fields that a ScenarioJob adds to those of `places_options`.
scenario_options = stack(
    click.option("--standby", type=PATH, help="More points at which CARD may keep vehicles."),
    click.option(
        "--calls", type=PATH, help="Replay these: time, lat, lon and optionally category. Else they are generated."
    ),
    trip_model_option,
    click.option("--start", default="2024-01-08", metavar="DATE"),
    click.option("--days", type=POSITIVE, default=14.0),
    click.option("--calls-per-day", type=POSITIVE, help="Else the trip model's rate."),
    click.option("--replications", type=click.IntRange(1), help="Else as in params.yaml."),
    click.option("--seed", type=click.IntRange(0)),
)


@click.command()
@click.option(
    "--policy",
    "policies",
    multiple=True,
    default=("quickest",),
    help=f"{', '.join(POLICIES)} or FILE.py:Class. May be repeated.",
)
@click.option("--plan", "plans", type=PATH, multiple=True, help="A result of `locate`, to compare with the stations.")
@click.option("--fleet-size", type=click.IntRange(1), help="Share this many ambulances among each fleet's sites.")
@click.option("--plan-fleet", is_flag=True, help="Give each plan its own vehicles, and not those of the stations.")
@places_options
@scenario_options
@click.option(
    "--tune", "tune_trials", type=click.IntRange(0), default=20, help="Trials of CARD's weights, on an earlier period."
)
@output_option
@model_options
@job_options
@click.pass_obj
def simulate(workspace: Path, /, output: Path | None, track: bool, **options: Any) -> None:
    """Simulate dispatch, under policies and plans."""
    from bluelight.files.output import check_output
    from bluelight.pipeline.jobs.simulation import SimulateJob

    check_output(output)
    job = build(SimulateJob, workspace=workspace, output=output, **options)
    run_and_report(job, track=track)
