"""The command that chooses base sites."""

from pathlib import Path
from typing import Any

import click

from bluelight.cli.options import PATH, source_options, stack
from bluelight.cli.planning.jobs import build, run_and_report, take_group
from bluelight.cli.planning.options import POSITIVE, demand_option, job_options, json_output_option

# As in `simulate`, but with no defaults, so that the job can refuse one that it would not use.
_simulation_options = stack(
    click.option("--calls", type=PATH, help="Calls to simulate for mexclp. Else they are generated."),
    click.option("--calls-per-day", type=POSITIVE, help="Else the trip model's rate."),
    click.option("--trip-model", "trip_model_file", help="A file from `trips fit`; else the paper's parameters."),
    click.option("--start", metavar="DATE", help="Of the generated calls."),
    click.option("--days", type=POSITIVE, help="Of generated calls in each replication; else 14."),
    click.option("--population", type=PATH, help="Where calls are generated; else the demand."),
    click.option("--hospitals", type=PATH, help="Else the workspace's."),
    click.option("--replications", type=click.IntRange(1), help="For --improve; else as in params.yaml."),
    click.option("--seed", type=click.IntRange(0)),
)


@click.command()
@click.option("--model", type=click.Choice(["lscp-ts", "lscp", "mclp", "p-median", "mexclp"]), required=True)
@click.option("--costs", type=PATH, help="A table of site, demand_id, cost and weight; else seconds from the champion.")
@click.option("--within", type=click.FloatRange(0), help="The most cost at which a site covers demand.")
@click.option("--sites", type=click.IntRange(1), help="How many, for mclp and p-median.")
@click.option("--vehicles", type=click.IntRange(1), help="How many, for mexclp.")
@click.option(
    "--busy",
    type=click.FloatRange(0, 1, max_open=True),
    help="For mexclp: the share of the time that a vehicle is not free. Else it is estimated from the calls.",
)
@click.option("--improve", type=click.IntRange(1), metavar="TRIALS", help="Simulate this many moves of mexclp's plan.")
@click.option("--force", "forced", multiple=True, metavar="SITE", help="A site that must be used. May be repeated.")
@click.option("--speeds", type=PATH, help="For lscp-ts: demand_id, speed_kmh and optionally period.")
@click.option("--acceptable-kmh", type=POSITIVE, default=75.0, help="S of lscp-ts.")
@click.option("--theta", type=POSITIVE, default=1.0)
@click.option("--max-per-site", type=click.IntRange(1), help="For lscp-ts and mexclp.")
@click.option("--time-limit", "time_limit_s", type=POSITIVE, default=600.0, metavar="SECONDS")
@click.option("--candidates", type=PATH, help="Possible sites; else the workspace's stations.")
@click.option("--grid-m", type=POSITIVE, help="Add a possible site in each cell of this size that has demand.")
@demand_option
@click.option("--depart", "periods", multiple=True, metavar="TIME", help="Repeat it for a plan per period.")
@click.option("--vehicle-type")
@click.option("--version", metavar="ALIAS_OR_VERSION", help="The travel-time model; else the champion.")
@_simulation_options
@source_options
@json_output_option
@job_options
@click.pass_obj
def locate(workspace: Path, /, version: str | None, track: bool, **options: Any) -> None:
    """Choose sites for bases and vehicles."""
    from bluelight.pipeline.jobs.siting import LocateJob
    from bluelight.planning.siting import SitingSettings

    # In this command --model is the siting model, so the travel-time model comes from --version.
    siting = take_group(SitingSettings, options)
    job = build(LocateJob, workspace=workspace, siting=siting, model=version, **options)
    run_and_report(job, track=track)
