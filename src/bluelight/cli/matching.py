"""The stand-alone matcher."""

from pathlib import Path
from typing import Any

import click

import bluelight
from bluelight.cli.options import PATH, choices, output_option, reading_options, threads_option
from bluelight.errors import InputError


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
@click.option("--speed-unit", type=click.Choice(["mph", "km/h", "m/s"]), help="For a column that is just `speed`.")
@reading_options
@threads_option
def match(files: tuple[Path, ...], network: Path, output: Path | None, stats: Path | None, **options: Any) -> None:
    """Map-match logs, with no workspace."""
    from bluelight.files.atomic import write_json
    from bluelight.files.output import check_output, write_table

    for path in (output, options["links"], options["fixes"]):
        check_output(path)
    params = choices(Path(), options).settings()
    chosen = {name: options[name] for name in ("method", "estimate") if options[name]}
    matched = bluelight.match_log(
        files,
        bluelight.read_network(network, settings=params.network),
        timezone=params.timezone,
        settings=params.matching.model_copy(update=chosen),
        reading=params.avls,
        threads=options["threads"],
    )
    parts = matched.parts()
    write_table(parts, output)
    for name, table in (("links", matched.links), ("fixes", matched.fixes)):
        if options[name]:
            write_table(table(), options[name])
    if stats:
        write_json(stats, {"fixes": len(matched.matches.fix_leg), "match_seconds": matched.match_seconds})
    journeys, found = (parts.part == 0).sum(), ((parts.part == 0) & parts.geometry.notna()).sum()
    if not found:
        raise InputError(
            f"no journey could be matched to {network} ({parts.status[0]}). Check that it covers the fixes."
        )
    click.echo(f"Matched {found:,} of {journeys:,} journeys, in {parts.geometry.count():,} parts.", err=True)
