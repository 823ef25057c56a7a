"""Commands that ask a model."""

from pathlib import Path
from typing import Any

import click

import bluelight
from bluelight.cli.options import (
    PATH,
    choices,
    model_options,
    output_option,
    params_option,
    reading_options,
    stack,
    threads_option,
    when_options,
)

_question = stack(
    click.argument("queries", type=PATH),
    output_option,
    model_options,
    click.option("--close-area", type=PATH, help="GeoJSON polygons whose roads are closed."),
    click.option("--close-link", type=int, multiple=True, help="A closed link, by its number from `match --links`."),
    reading_options,
    click.pass_obj,
)


def _answer(ask: Any, workspace: Path, options: dict[str, Any], **extra: Any) -> None:
    import shapely

    from bluelight.files.archives import require_file
    from bluelight.files.areas import read_areas
    from bluelight.files.output import check_output, write_table

    check_output(options["output"])
    require_file(options["queries"])
    area = shapely.union_all(list(read_areas(options["close_area"]).values())) if options["close_area"] else None
    closure = bluelight.Closure(options["close_link"], area) if area is not None or options["close_link"] else None
    chosen = choices(workspace, options)
    model, reading = chosen.open_model()[0], chosen.settings().avls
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
    A vehicle with a heading is under way; any other is at rest, and its eta_s includes its turnout.
    With the method best, eta_s is the median time.
    """
    from bluelight.files.output import is_gis_layer

    geometry = geometry or is_gis_layer(options["output"])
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


@click.command()
@output_option
@model_options
@when_options
@params_option
@click.pass_obj
def speeds(workspace: Path, /, output: Path | None, **options: Any) -> None:
    """Export every link's speed as a GIS layer."""
    from bluelight.files.output import check_output, write_table

    check_output(output)
    chosen = {name: options[name] for name in ("depart", "vehicle_type", "method")}
    write_table(bluelight.link_speeds(choices(workspace, options).open_model()[0], **chosen), output)
