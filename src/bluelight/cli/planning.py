"""Commands that plan on a model."""

from importlib import import_module
from pathlib import Path
from typing import Any

import click

from bluelight.cli.options import (
    PATH,
    model_options,
    output_option,
    reading_options,
    source_options,
    stack,
    when_options,
)

_job = stack(
    click.option("--picture", type=PATH, help="Also write the map or plot, as PNG."),
    click.option("--track/--no-track", default=True, help="In a workspace, run as a Prefect flow and log to MLflow."),
    reading_options,
    click.pass_obj,
)
_json_output = click.option("-o", "--output", type=PATH, help="A .json file; else standard output.")
_point = stack(click.option("--lat", type=float, required=True), click.option("--lon", type=float, required=True))
_vehicles = click.option("--vehicles", type=PATH, help="Places with id, lat and lon; else the workspace's stations.")
_demand = click.option(
    "--demand", type=PATH, help="Places with a weight or population; else the workspace's population."
)
_places = stack(
    *(
        click.option(f"--{kind}", type=PATH, help="Else the workspace's.")
        for kind in ("stations", "hospitals", "population")
    )
)
_trip_model = click.option(
    "--trip-model", "trip_model_file", default="paper", help="A file from `trips fit`, or the paper's parameters."
)
_POSITIVE = click.FloatRange(0, min_open=True)
_generator = stack(
    _trip_model,
    click.option("--start", default="2024-01-08", metavar="DATE"),
    click.option("--days", type=_POSITIVE, default=28.0),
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
    click.option("--noise", is_flag=True, help="Scatter travel times about their curve."),
    click.option("--seed", type=click.IntRange(0), default=0),
)


def _run(kind: str, workspace: Path, options: dict[str, Any], *, nested: str | None = None) -> None:
    """`kind` is a class under pipeline.jobs. The options that belong to its field `nested` are moved there."""
    from pydantic import ValidationError

    from bluelight.errors import InputError
    from bluelight.files.output import check_output
    from bluelight.pipeline.launch.flows import run_job

    module, name = kind.split(".")
    job = getattr(import_module(f"bluelight.pipeline.jobs.{module}"), name)
    track, given = options.pop("track"), {key: value for key, value in options.items() if value not in (None, ())}
    if nested:
        inner = job.model_fields[nested].annotation.model_fields
        given[nested] = {key: given.pop(key) for key in inner if key in given}
    if "version" in given:
        given["model"] = given.pop("version")
    if job.name not in ("locate", "trips-fit"):
        check_output(given.get("output"))
    if job.name in ("isochrone", "coverage") and "output" in given:
        given.setdefault("picture", given["output"].with_suffix(".png"))
    try:
        request = job(workspace=workspace, **given)
    except ValidationError as error:
        raise InputError(f"{error.errors()[0]['loc'][-1]}: {error.errors()[0]['msg']}.") from None
    click.echo(run_job(request, track=track).summary, err=True)


@click.command()
@_point
@click.option("--minutes", type=_POSITIVE, multiple=True, default=(4, 8), help="May be repeated.")
@output_option
@when_options
@model_options
@_job
def isochrone(workspace: Path, **options: Any) -> None:
    """Map the area reached from a point in time."""
    _run("coverage.IsochroneJob", workspace, options)


@click.command()
@_vehicles
@_demand
@click.option(
    "--minutes", type=_POSITIVE, multiple=True, default=(8,), help="May be repeated; gaps are for the shortest."
)
@output_option
@when_options
@model_options
@_job
def coverage(workspace: Path, **options: Any) -> None:
    """Measure how much demand a fleet reaches in time."""
    _run("coverage.CoverageJob", workspace, options)


@click.command()
@_point
@_vehicles
@click.option(
    "--within", "within_s", type=_POSITIVE, default=480.0, metavar="SECONDS", help="For the chance of arriving in time."
)
@click.option("--geometry", is_flag=True, help="Add each route.")
@output_option
@when_options
@model_options
@_job
def rank(workspace: Path, **options: Any) -> None:
    """Rank vehicles by ETA to an incident."""
    _run("coverage.RankJob", workspace, options)


@click.command()
@click.option("--model", type=click.Choice(["lscp-ts", "lscp", "mclp", "p-median"]), required=True)
@click.option("--costs", type=PATH, help="A table of site, demand_id, cost and weight; else seconds from the champion.")
@click.option("--within", type=click.FloatRange(0), help="The most cost at which a site covers demand.")
@click.option("--sites", type=click.IntRange(1), help="How many, for mclp and p-median.")
@click.option("--force", "forced", multiple=True, metavar="SITE", help="A site that must be used. May be repeated.")
@click.option("--speeds", type=PATH, help="For lscp-ts: demand_id, speed_kmh and optionally period.")
@click.option("--acceptable-kmh", type=_POSITIVE, default=75.0, help="S of lscp-ts.")
@click.option("--theta", type=_POSITIVE, default=1.0)
@click.option("--max-per-site", type=click.IntRange(1))
@click.option("--time-limit", "time_limit_s", type=_POSITIVE, default=600.0, metavar="SECONDS")
@click.option("--candidates", type=PATH, help="Possible sites; else the workspace's stations.")
@click.option("--grid-m", type=_POSITIVE, help="Add a possible site in each cell of this size that has demand.")
@_demand
@click.option("--depart", "periods", multiple=True, metavar="TIME", help="Repeat it for a plan per period.")
@click.option("--vehicle-type")
@click.option("--version", metavar="ALIAS_OR_VERSION", help="The travel-time model; else the champion.")
@source_options
@_json_output
@_job
def locate(workspace: Path, **options: Any) -> None:
    """Choose base sites, exactly."""
    _run("siting.LocateJob", workspace, options, nested="siting")


@click.group()
def trips() -> None:
    """Fit, generate and validate synthetic trips."""


@trips.command()
@click.argument("trips", metavar="[MOVEMENTS]", type=PATH, required=False)
@_places
@click.option("--cell-m", type=_POSITIVE, default=1500.0, help="Of the demand model.")
@click.option("--timezone", metavar="ZONE", help="Else the workspace's, or UTC.")
@_json_output
@_job
def fit(workspace: Path, **options: Any) -> None:
    """Fit the trip models, holding a fifth of the trips out.

    Without MOVEMENTS, on the trips cut from the workspace's continuous trace.
    """
    _run("trips.FitTripsJob", workspace, options)


@trips.command()
@_generator
@_places
@output_option
@model_options
@_job
def generate(workspace: Path, **options: Any) -> None:
    """Generate synthetic trips."""
    _run("trips.GenerateTripsJob", workspace, options, nested="generator")


@trips.command()
@click.argument("trips", metavar="[MOVEMENTS]", type=PATH, required=False)
@_generator
@_places
@output_option
@model_options
@_job
def validate(workspace: Path, **options: Any) -> None:
    """Compare generated trips with the held-out ones, by KL and KS."""
    _run("trips.ValidateTripsJob", workspace, options, nested="generator")


@click.command()
@click.option(
    "--policy",
    "policies",
    multiple=True,
    default=("quickest",),
    help="nearest, quickest, card or FILE.py:Class. May be repeated.",
)
@click.option("--plan", "plans", type=PATH, multiple=True, help="A result of `locate`, to compare with the stations.")
@click.option("--fleet-size", type=click.IntRange(1), help="Share this many ambulances among each fleet's sites.")
@_places
@click.option("--standby", type=PATH, help="More points at which CARD may keep vehicles.")
@click.option(
    "--calls", type=PATH, help="Replay these: time, lat, lon and optionally category. Else they are generated."
)
@_trip_model
@click.option("--start", default="2024-01-08", metavar="DATE")
@click.option("--days", type=_POSITIVE, default=14.0)
@click.option("--calls-per-day", type=_POSITIVE, help="Else the trip model's rate.")
@click.option(
    "--tune", "tune_trials", type=click.IntRange(0), default=20, help="Trials of CARD's weights, on an earlier period."
)
@click.option("--replications", type=click.IntRange(1), help="Else as in params.yaml.")
@click.option("--seed", type=click.IntRange(0))
@output_option
@model_options
@_job
def simulate(workspace: Path, **options: Any) -> None:
    """Simulate dispatch, under policies and plans."""
    _run("simulation.SimulateJob", workspace, options)
