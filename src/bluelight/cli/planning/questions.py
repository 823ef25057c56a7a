"""The commands that answer a planner's common questions, each with one page."""

import math
from pathlib import Path
from typing import Any

import click

from bluelight.cli.options import PATH, model_options
from bluelight.cli.planning.jobs import build, run_and_report
from bluelight.cli.planning.options import POSITIVE, job_options, places_options
from bluelight.cli.planning.simulation import scenario_options
from bluelight.errors import InputError


@click.command()
@click.option(
    "--share",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    default=0.9,
    help="Of Category A calls, to be reached in time.",
)
@click.option("--minutes", type=POSITIVE, default=8.0, help="From the call until the first vehicle arrives.")
@places_options
@scenario_options
@click.option("-o", "--output", type=PATH, default="size.html", help="The page to write.")
@model_options
@job_options
@click.pass_obj
def size(workspace: Path, /, track: bool, **options: Any) -> None:
    """Find how many ambulances meet a response target."""
    from bluelight.pipeline.jobs.questions import SizeJob

    run_and_report(build(SizeJob, workspace=workspace, **options), track=track)


@click.command("what-if")
@click.option("--close", multiple=True, metavar="STATION", help="Close this station. May be repeated.")
@click.option("--move", multiple=True, metavar="STATION=LAT,LON", help="Move this station. May be repeated.")
@click.option(
    "--remove-vehicles",
    is_flag=True,
    help="Take a closed station's vehicles out of service. Else they go to the nearest stations.",
)
@places_options
@scenario_options
@click.option("-o", "--output", type=PATH, default="what-if.html", help="The page to write.")
@model_options
@job_options
@click.pass_obj
def what_if(workspace: Path, /, move: tuple[str, ...], track: bool, **options: Any) -> None:
    """Find what closing or moving stations costs."""
    sites = _read_moves(move)

    from bluelight.pipeline.jobs.questions import WhatIfJob

    run_and_report(build(WhatIfJob, workspace=workspace, move=sites, **options), track=track)


def _read_moves(moves: tuple[str, ...]) -> dict[str, tuple[float, float]]:
    sites = {}
    for move in moves:
        station, _, position = move.rpartition("=")
        station = station.strip()
        try:
            lat, lon = map(float, position.split(","))
        except ValueError:
            lat = lon = math.nan
        if not (station and abs(lat) <= 180 and abs(lon) <= 180):  # a latitude over 90 may be a swapped longitude
            raise InputError(f"--move {move}: give STATION=LAT,LON in degrees, as in S1=51.501,-0.119.")
        if station in sites:
            raise InputError(f"--move names {station!r} twice. Try one site at a time.")
        sites[station] = (lat, lon)
    return sites
