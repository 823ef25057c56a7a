"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

PATH = click.Path(path_type=Path)
Command = Callable[..., Any]

output_option = click.option(
    "-o", "--output", type=PATH, help="A .csv, .parquet or .geojson file; else standard output."
)
threads_option = click.option("--threads", type=click.IntRange(1), help="How many cores to use; else all.")


def stack(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


reading_options = stack(
    click.option("--date-order", type=click.Choice(["day-first", "month-first"]), help="For dates such as 03/04/2024."),
    click.option("--encoding", help="For a file that is neither UTF-8 nor UTF-16, such as cp1250."),
)
