"""Commands that ask a model."""

from pathlib import Path
from typing import Any

import click

import bluelight
from bluelight.cli.options import PATH, output_option, reading_options, stack, threads_option
from bluelight.errors import InputError
from bluelight.models.names import METHODS

_question = stack(
    click.argument("queries", type=PATH),
    output_option,
    click.option("--method", type=click.Choice(list(METHODS)), default="best"),
    click.option("--model", default="champion", metavar="ALIAS_OR_VERSION", help="Or the folder of a saved model."),
    click.option(
        "--network", type=PATH, help="Use this road file and Metric II's published speeds, with no workspace."
    ),
    click.option("--timezone", metavar="ZONE", help="With --network, for stamps with no offset; else UTC."),
    click.option("--close-area", type=PATH, help="GeoJSON polygons whose roads are closed."),
    click.option("--close-link", type=int, multiple=True, help="A closed link, by its number from `match --links`."),
    reading_options,
    click.pass_obj,
)


def open_model(workspace: Path, model: str, network: Path | None, timezone: str | None) -> Any:
    if network:
        return bluelight.Model(bluelight.read_network(network), timezone or "UTC")
    if timezone:
        raise InputError("--timezone goes with --network. A trained model keeps its workspace's zone.")
    return (
        bluelight.load_model(model)
        if (Path(model) / "manifest.json").is_file()
        else bluelight.load_registered(workspace, model)
    )


def _answer(ask: Any, workspace: Path, options: dict[str, Any], **extra: Any) -> None:
    import shapely

    from bluelight.files.areas import read_areas
    from bluelight.files.output import check_output, write_table
    from bluelight.files.text import require_file

    check_output(options["output"])
    require_file(options["queries"])
    area = shapely.union_all(list(read_areas(options["close_area"]).values())) if options["close_area"] else None
    closure = bluelight.Closure(options["close_link"], area) if area is not None or options["close_link"] else None
    model = open_model(workspace, options["model"], options["network"], options["timezone"])
    reading = bluelight.ReadSettings(date_order=options["date_order"], encoding=options["encoding"])
    table = ask(model, options["queries"], method=options["method"], closure=closure, reading=reading, **extra)
    write_table(table, options["output"])
    if len(refused := table[table.status != "ok"]):
        click.echo(
            f"{len(refused):,} of {len(table):,} rows have no answer; the first: {refused.status.iloc[0]}", err=True
        )


@click.command()
@_question
@click.option("--geometry", is_flag=True, help="Add the route. GeoJSON always has it.")
@click.option("--mean", is_flag=True, help="Add mean_s, for simulation.")
@click.option(
    "--within", type=click.FloatRange(0), metavar="SECONDS", help="Add the chance of arriving within this time."
)
@threads_option
def predict(
    workspace: Path, geometry: bool, mean: bool, within: float | None, threads: int | None, **options: Any
) -> None:
    """Predict ETAs and routes.

    QUERIES has id, depart, from_lat, from_lon, to_lat, to_lon, and optionally vehicle_type and heading_deg.
    With the method best, eta_s is the median time.
    """
    from bluelight.files.output import is_geojson

    geometry = geometry or is_geojson(options["output"])
    _answer(bluelight.Model.predict, workspace, options, geometry=geometry, mean=mean, within_s=within, threads=threads)


@click.command()
@_question
@click.option(
    "--after", type=click.FloatRange(0), multiple=True, required=True, metavar="SECONDS", help="May be repeated."
)
def positions(workspace: Path, after: tuple[float, ...], **options: Any) -> None:
    """Predict where vehicles under way will be."""
    _answer(bluelight.predict_positions, workspace, options, after_s=after)


@click.command()
@_question
@click.option("--count", type=click.IntRange(1), default=3, help="The most routes for one query.")
def alternatives(workspace: Path, count: int, **options: Any) -> None:
    """Predict alternative routes, with scores."""
    _answer(bluelight.predict_alternatives, workspace, options, count=count)
