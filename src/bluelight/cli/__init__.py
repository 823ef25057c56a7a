"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import atexit
import gc
import logging
import os
import signal
import sqlite3
import sys
from pathlib import Path
from typing import Any

import click

from bluelight.cli import data, matching, operations, planning, predicting, serving, synthetic, training
from bluelight.errors import InputError, RunError
from bluelight.memory import collecting_seldom
from bluelight.offline import stay_offline

# These exit with status 2, and any other error that we expect with 1.
_BAD_INPUT = (InputError, FileNotFoundError, FileExistsError, NotADirectoryError, IsADirectoryError, PermissionError)


class _Commands(click.Group):
    """Lists the commands in the order in which they were added, and turns an expected error into one message."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:  # the reader of our output, such as `head`, has had enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(0)
        except (InputError, RunError, OSError, sqlite3.OperationalError) as error:
            advice = " (is the disk full?)" if isinstance(error, sqlite3.OperationalError) else ""
            click.echo(f"error: {error}{advice}", err=True)
            ctx.exit(2 if isinstance(error, _BAD_INPUT) else 1)


class _StandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        from tqdm import tqdm

        write = tqdm.write if sys.stderr.isatty() else print  # tqdm keeps its bars below our lines
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        write(prefix + record.getMessage(), file=sys.stderr)


def _log_to_standard_error() -> None:
    logger = logging.getLogger("bluelight")
    logger.setLevel(logging.INFO)
    logger.propagate = False
    if not any(isinstance(handler, _StandardError) for handler in logger.handlers):
        logger.addHandler(_StandardError())


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.option("-w", "--workspace", type=click.Path(path_type=Path), default=".", metavar="DIR", help="The workspace.")
@click.version_option(package_name="bluelight-mobility")
@click.pass_context
def main(context: click.Context, workspace: Path) -> None:
    """Learn emergency vehicles' routes and travel times from their own GPS logs. Start with `bluelight demo`."""
    stay_offline()
    context.obj = workspace
    _log_to_standard_error()
    atexit.register(gc.freeze)  # or Python would scan every object once more before it exits
    if context.invoked_subcommand != "serve":  # a rare collection is a long one, and would hold up a request
        context.with_resource(collecting_seldom())
    if context.invoked_subcommand in ("ui", "schedule"):
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a service manager stops their servers too


for command in (
    synthetic.demo,
    data.init,
    data.ingest,
    training.train,
    predicting.predict,
    predicting.positions,
    predicting.alternatives,
    predicting.speeds,
    serving.serve,
    matching.match,
    planning.isochrone,
    planning.coverage,
    planning.rank,
    planning.locate,
    planning.trips,
    planning.simulate,
    planning.size,
    planning.what_if,
    operations.ui,
    operations.status,
    operations.schedule,
    operations.judge,
    operations.promote,
    operations.rollback,
    training.reproduce,
    data.roads,
    data.withdraw,
    data.purge,
    synthetic.synth,
    training.stage,
):
    main.add_command(command)
