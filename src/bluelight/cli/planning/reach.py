"""Commands that show what vehicles reach, and how soon."""

from pathlib import Path
from typing import Any

import click

from bluelight.cli.options import PATH, model_options, output_option, stack, when_options
from bluelight.cli.planning.jobs import build, run_and_report
from bluelight.cli.planning.options import POSITIVE, demand_option, job_options
from bluelight.network.road_kinds import KINDS_OF_WORD

_point_options = stack(
    click.option("--lat", type=float, required=True),
    click.option("--lon", type=float, required=True),
)
_vehicles_option = click.option(
    "--vehicles", type=PATH, help="Places with id, lat and lon; else the workspace's stations."
)


@click.command()
@_point_options
@click.option("--minutes", type=POSITIVE, multiple=True, default=(4, 8), help="May be repeated.")
@output_option
@when_options
@model_options
@job_options
@click.pass_obj
def isochrone(workspace: Path, /, output: Path | None, picture: Path | None, track: bool, **options: Any) -> None:
    """Map the area reached from a point in time.

    Times run from dispatch.
    """
    from bluelight.files.output import check_output
    from bluelight.pipeline.jobs.coverage import IsochroneJob

    check_output(output)
    job = build(IsochroneJob, workspace=workspace, output=output, picture=picture or _png_beside(output), **options)
    run_and_report(job, track=track)


@click.command()
@_vehicles_option
@demand_option
@click.option(
    "--minutes", type=POSITIVE, multiple=True, default=(8,), help="May be repeated; gaps are for the shortest."
)
@click.option("--from-dispatch", is_flag=True, help="Leave out call handling, and judge the ETA that `predict` gives.")
@output_option
@when_options
@model_options
@job_options
@click.pass_obj
def coverage(workspace: Path, /, output: Path | None, picture: Path | None, track: bool, **options: Any) -> None:
    """Measure how much demand a fleet reaches in time.

    Times run from the call, as in `simulate`, and every ambulance and car on shift at --depart is taken to be free.
    Ambulances are of their row's vehicle_type, or else of --vehicle-type, or else of simulation.ambulance_type.
    """
    from bluelight.files.output import check_output
    from bluelight.pipeline.jobs.coverage import CoverageJob

    check_output(output)
    job = build(CoverageJob, workspace=workspace, output=output, picture=picture or _png_beside(output), **options)
    run_and_report(job, track=track)


@click.command()
@_point_options
@_vehicles_option
@click.option(
    "--within", "within_s", type=POSITIVE, default=480.0, metavar="SECONDS", help="For the chance of arriving in time."
)
@click.option("--road-kind", type=click.Choice(list(KINDS_OF_WORD)), help="What the incident is on, if you know.")
@click.option("--geometry", is_flag=True, help="Add each route.")
@output_option
@when_options
@model_options
@job_options
@click.pass_obj
def rank(workspace: Path, /, output: Path | None, track: bool, **options: Any) -> None:
    """Rank vehicles by ETA to an incident.

    Times run from dispatch. Stations with no vehicle on shift at --depart are left out.
    """
    from bluelight.files.output import check_output
    from bluelight.pipeline.jobs.coverage import RankJob

    check_output(output)
    job = build(RankJob, workspace=workspace, output=output, **options)
    run_and_report(job, track=track)


def _png_beside(output: Path | None) -> Path | None:
    return output.with_suffix(".png") if output else None
