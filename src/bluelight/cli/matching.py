"""The stand-alone matcher."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import bluelight
from bluelight.cli.options import PATH, output_option, reading_options, sources, threads_option
from bluelight.errors import InputError
from bluelight.words import counted

if TYPE_CHECKING:
    import pandas as pd


@click.command()
@click.argument("files", metavar="FIXES...", nargs=-1, required=True, type=PATH)
@click.option("--network", type=PATH, required=True, help="The road file.")
@output_option
@click.option("--links", type=PATH, help="Also write each link driven, with its entry time and speed.")
@click.option("--fixes", type=PATH, help="Also write each input row, with its link or the reason that it has none.")
@click.option("--stats", type=PATH, help="Also write the number of fixes and the matching time, as JSON.")
@click.option(
    "--method", type=click.Choice(["hmm", "hmm-thesis", "particle-1", "particle-2", "snap"]), help="Else hmm."
)
@click.option("--estimate", is_flag=True, help="Measure the GPS error and detour scale from these fixes first.")
@click.option("--timezone", metavar="ZONE", help="For stamps with no offset; else UTC.")
@click.option(
    "--speed-unit", type=click.Choice(["mph", "km/h", "m/s", "knots"]), help="For a column that is just `speed`."
)
@reading_options
@threads_option
def match(
    files: tuple[Path, ...],
    network: Path,
    output: Path | None,
    links: Path | None,
    fixes: Path | None,
    stats: Path | None,
    **options: Any,
) -> None:
    """Map-match logs, with no workspace."""
    from bluelight.files.atomic import write_json
    from bluelight.files.output import check_output, write_table

    for path in (output, links, fixes):
        check_output(path)
    matched = _match_files(files, network, options)
    parts = matched.parts()
    write_table(parts, output)
    if links:
        write_table(matched.links(), links)
    if fixes:
        write_table(matched.fixes(), fixes)
    if stats:
        write_json(stats, {"fixes": len(matched.matches.fix_leg), "match_seconds": matched.match_seconds})
    _summarise(parts, network)


def _match_files(files: tuple[Path, ...], network: Path, options: dict[str, Any]) -> Any:
    params = sources(Path(), options).settings()
    overrides = {name: options[name] for name in ("method", "estimate") if options[name]}
    return bluelight.match_log(
        files,
        bluelight.read_network(network, settings=params.network),
        timezone=params.timezone,
        settings=params.matching.model_copy(update=overrides),
        reading=params.avls,
        threads=options["threads"],
    )


def _summarise(parts: "pd.DataFrame", network: Path) -> None:
    first_parts = parts[parts.part == 0]  # one for each journey, matched or not
    matched_count = first_parts.geometry.count()
    if not matched_count:
        raise InputError(
            f"no journey could be matched to {network} ({parts.status[0]}). Check that it covers the fixes."
        )
    journeys = counted(len(first_parts), "journey")
    click.echo(
        f"Matched {matched_count:,} of {journeys}, in {counted(parts.geometry.count(), 'part')}.",
        err=True,
    )
