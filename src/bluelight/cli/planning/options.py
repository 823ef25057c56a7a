"""Options that several planning commands share."""

import click

from bluelight.cli.options import PATH, reading_options, stack

POSITIVE = click.FloatRange(0, min_open=True)

job_options = stack(
    click.option("--picture", type=PATH, help="Also write the map or plot, as PNG."),
    click.option("--track/--no-track", default=True, help="In a workspace, run as a Prefect flow and log to MLflow."),
    reading_options,
)
json_output_option = click.option("-o", "--output", type=PATH, help="A .json file; else standard output.")
demand_option = click.option(
    "--demand", type=PATH, help="Places with a weight or population; else the workspace's population."
)
places_options = stack(
    click.option("--stations", type=PATH, help="Else the workspace's."),
    click.option("--hospitals", type=PATH, help="Else the workspace's."),
    click.option("--population", type=PATH, help="Else the workspace's."),
)
trip_model_option = click.option(
    "--trip-model", "trip_model_file", default="paper", help="A file from `trips fit`, or the paper's parameters."
)
