"""Commands that ask a model."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import bluelight
from bluelight.cli.options import (
    PATH,
    model_options,
    output_option,
    params_option,
    reading_options,
    sources,
    stack,
    threads_option,
    when_options,
)
from bluelight.words import counted

_query_options = stack(
    click.argument("queries", type=PATH),
    output_option,
    model_options,
    click.option("--close-area", type=PATH, help="GeoJSON polygons whose roads are closed."),
    click.option("--close-link", type=int, multiple=True, help="A closed link, by its number from `match --links`."),
    reading_options,
    click.pass_obj,
)


def _answer(ask: Callable[..., Any], workspace: Path, options: dict[str, Any], **arguments: Any) -> None:
    """Call `ask` with the model and the queries that `options` name, and write the table that it returns."""
    from bluelight.files.archives import require_file
    from bluelight.files.output import check_output, write_table

    check_output(options["output"])
    require_file(options["queries"])
    closure = _closure(options["close_link"], options["close_area"])
    chosen = sources(workspace, options)
    model, _ = chosen.open_model()
    reading = chosen.settings().avls
    table = ask(model, options["queries"], method=options["method"], closure=closure, reading=reading, **arguments)
    write_table(table, options["output"])
    reasons = table.status[table.status != "ok"]
    if len(reasons):
        click.echo(
            f"No answer for {len(reasons):,} of {counted(len(table), 'row')}; the first: {reasons.iloc[0]}", err=True
        )


def _closure(links: tuple[int, ...], area_file: Path | None) -> Any:
    import shapely

    from bluelight.files.areas import read_areas

    if area_file:
        areas = list(read_areas(area_file).values())
        return bluelight.Closure(links, shapely.union_all(areas))
    return bluelight.Closure(links, None) if links else None


@click.command()
@_query_options
@click.option("--geometry", is_flag=True, help="Add the route. GeoJSON always has it.")
@click.option("--mean", is_flag=True, help="Add mean_s, for simulation.")
@click.option(
    "--within", type=click.FloatRange(0), metavar="SECONDS", help="Add the chance of arriving within this time."
)
@click.option("--off-road", is_flag=True, help="Add the distance between each end and its road.")
@threads_option
def predict(
    workspace: Path,
    geometry: bool,
    mean: bool,
    off_road: bool,
    within: float | None,
    threads: int | None,
    **options: Any,
) -> None:
    """Predict ETAs and routes.

    QUERIES has id, depart, from_lat, from_lon, to_lat, to_lon, and optionally vehicle_type, heading_deg and
    to_road_kind.
    A vehicle with a heading is under way; any other is at rest, and its eta_s includes its turnout.
    With the method best, eta_s is the median time.
    """
    from bluelight.files.output import is_gis_layer

    geometry = geometry or is_gis_layer(options["output"])
    extras = {"geometry": geometry, "mean": mean, "within_s": within, "off_road": off_road}
    _answer(bluelight.Model.predict, workspace, options, threads=threads, **extras)


@click.command()
@_query_options
@click.option(
    "--after", type=click.FloatRange(0), multiple=True, required=True, metavar="SECONDS", help="May be repeated."
)
def positions(workspace: Path, after: tuple[float, ...], **options: Any) -> None:
    """Predict where vehicles under way will be."""
    _answer(bluelight.predict_positions, workspace, options, after_s=after)


@click.command()
@_query_options
@click.option("--count", type=click.IntRange(1), default=3, help="The most routes for one query.")
def alternatives(workspace: Path, count: int, **options: Any) -> None:
    """Predict alternative routes, with scores."""
    _answer(bluelight.predict_alternatives, workspace, options, count=count)


@click.command()
@output_option
@click.option(
    "--format",
    "form",
    type=click.Choice(["layer", "osrm"]),
    default="layer",
    help="A GIS layer, or a segment-speed file for OSRM.",
)
@model_options
@when_options
@params_option
@click.pass_obj
def speeds(
    workspace: Path, /, output: Path | None, form: str, depart: str, vehicle_type: str | None, **options: Any
) -> None:
    """Export every link's speed in an hour of the week."""
    from bluelight.files.atomic import write_text
    from bluelight.files.output import check_output, write_table

    if form == "layer":
        check_output(output)
    model, _ = sources(workspace, options).open_model()
    when = {"depart": depart, "vehicle_type": vehicle_type, "method": options["method"]}
    if form == "layer":
        write_table(bluelight.link_speeds(model, **when), output)
        return
    rows = bluelight.osrm_speeds(model, **when).to_csv(header=False, index=False, lineterminator="\n")
    if output:
        write_text(output, rows)
    else:
        click.echo(rows, nl=False)
