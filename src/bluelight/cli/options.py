"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bluelight.models.names import METHODS

if TYPE_CHECKING:
    from bluelight.pipeline.jobs.sources import Sources

PATH = click.Path(path_type=Path)
Command = Callable[..., Any]

output_option = click.option(
    "-o", "--output", type=PATH, help="A .csv, .parquet, .geojson or .gpkg file; else standard output."
)
threads_option = click.option("--threads", type=click.IntRange(1), help="How many cores to use; else all.")


def stack(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Several decorators as one, as if they were written one above the other."""

    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


params_option = click.option(
    "--params", type=PATH, help="A params.yaml to take settings from, such as column mappings."
)
reading_options = stack(
    click.option("--date-order", type=click.Choice(["day-first", "month-first"]), help="For dates such as 03/04/2024."),
    click.option("--encoding", help="For a file that is neither UTF-8 nor UTF-16, such as cp1250."),
    click.option("--decimal", type=click.Choice([".", ","]), help="For amounts such as 1,234."),
    click.option("--crs", help="For easting and northing, such as EPSG:27700."),
    params_option,
)
source_options = stack(
    click.option("--method", type=click.Choice(list(METHODS)), default="best"),
    click.option(
        "--network", type=PATH, help="Use this road file and Metric II's published speeds, with no workspace."
    ),
    click.option("--timezone", metavar="ZONE", help="With --network, for stamps with no offset; else UTC."),
)
model_options = stack(
    click.option("--model", default="champion", metavar="ALIAS_OR_VERSION", help="Or the folder of a saved model."),
    source_options,
)
when_options = stack(
    click.option(
        "--depart",
        default="2024-01-09T12:00",
        metavar="TIME",
        help="Only its weekday and local hour matter. The default is a Tuesday.",
    ),
    click.option("--vehicle-type", help="Else the commonest."),
)


def sources(workspace: Path, options: dict[str, Any]) -> "Sources":
    """The model and the settings that a command's options ask for."""
    from bluelight.pipeline.jobs.sources import Sources

    given = {name: options[name] for name in Sources.model_fields if options.get(name)}
    return Sources(workspace=workspace, **given)
