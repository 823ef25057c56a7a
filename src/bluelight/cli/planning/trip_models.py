"""Commands that fit a trip model, generate trips from it, and validate it."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bluelight.cli.options import PATH, model_options, output_option, stack
from bluelight.cli.planning.jobs import build, run_and_report, take_group
from bluelight.cli.planning.options import POSITIVE, job_options, json_output_option, places_options, trip_model_option

if TYPE_CHECKING:
    from bluelight.pipeline.jobs.base import Job

_movements_argument = click.argument("trips", metavar="[MOVEMENTS]", type=PATH, required=False)
_generator_options = stack(
    trip_model_option,
    click.option("--start", default="2024-01-08", metavar="DATE"),
    click.option("--days", type=POSITIVE, default=28.0),
    click.option("--count", type=click.IntRange(1), help="How many trips; else as many as the model expects."),
    click.option(
        "--location", type=click.Choice(["L1", "L2", "L3"]), default="L1", help="Power law, linear, or as counted."
    ),
    click.option(
        "--allocation",
        type=click.Choice(["A1", "A2", "A3"]),
        default="A1",
        help="Hospital by rank, nearest, or by rank for each nearest.",
    ),
    click.option(
        "--routing", type=click.Choice(["R1", "R2"]), default="R1", help="The model's route, or the shortest."
    ),
    click.option("--noise/--no-noise", default=True, help="Scatter travel times as the fitted trips were."),
    click.option("--seed", type=click.IntRange(0), default=0),
)


@click.group()
def trips() -> None:
    """Fit, generate and validate synthetic trips."""


@trips.command()
@_movements_argument
@places_options
@click.option("--cell-m", type=POSITIVE, default=1500.0, help="Of the demand model.")
@click.option("--timezone", metavar="ZONE", help="Else the workspace's, or UTC.")
@json_output_option
@job_options
@click.pass_obj
def fit(workspace: Path, /, track: bool, **options: Any) -> None:
    """Fit the trip models, holding a fifth of the trips out.

    Without MOVEMENTS, on the trips cut from the workspace's continuous trace.
    """
    from bluelight.pipeline.jobs.trip_models import FitTripsJob

    job = build(FitTripsJob, workspace=workspace, **options)
    run_and_report(job, track=track)


@trips.command()
@_generator_options
@places_options
@output_option
@model_options
@job_options
@click.pass_obj
def generate(workspace: Path, /, **options: Any) -> None:
    """Generate synthetic trips."""
    from bluelight.pipeline.jobs.trip_models import GenerateTripsJob

    _run_generator(GenerateTripsJob, workspace, **options)


@trips.command()
@_movements_argument
@_generator_options
@places_options
@output_option
@model_options
@job_options
@click.pass_obj
def validate(workspace: Path, /, **options: Any) -> None:
    """Compare generated trips with the held-out ones, by KL and KS."""
    from bluelight.pipeline.jobs.trip_models import ValidateTripsJob

    _run_generator(ValidateTripsJob, workspace, **options)


def _run_generator(
    job_class: type["Job"], workspace: Path, /, output: Path | None, track: bool, **options: Any
) -> None:
    from bluelight.files.output import check_output
    from bluelight.planning.trips.generation import GeneratorSettings

    check_output(output)
    generator = take_group(GeneratorSettings, options)
    job = build(job_class, workspace=workspace, output=output, generator=generator, **options)
    run_and_report(job, track=track)
