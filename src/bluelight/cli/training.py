"""Commands that run the pipeline."""

from pathlib import Path
from typing import Any

import click

import bluelight
from bluelight.cli.options import PATH
from bluelight.errors import InputError, RunError
from bluelight.words import counted

_DIFFERENCES_SHOWN = 10


@click.command()
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="Override params.yaml for this run, as tuning.tuner=cpso.",
)
@click.option("--no-promote", is_flag=True, help="Train, log and judge a trial, and leave the champion alone.")
@click.pass_obj
def train(workspace: Path, settings: tuple[str, ...], no_promote: bool) -> None:
    """Run the retraining flow."""
    overrides = dict(_parse_setting(setting) for setting in settings)
    outcome = bluelight.train(workspace, overrides=overrides, promote=not no_promote)

    from bluelight.evaluation.summary import format_run  # only now, so that Prefect's server starts the sooner

    click.echo(f"\n{format_run(outcome.scores)}\n\n{outcome.sentence}")


def _parse_setting(setting: str) -> tuple[str, Any]:
    from ruamel.yaml.error import YAMLError

    from bluelight.files.yaml_files import parse_yaml

    mistake = f"--set {setting}: write KEY=VALUE with a YAML value, such as tuning.tuner=cpso."
    if "=" not in setting:
        raise InputError(mistake)
    key, value = setting.split("=", maxsplit=1)
    try:
        return key, parse_yaml(value)
    except YAMLError:
        raise InputError(mistake) from None


@click.command()
@click.argument("run")
@click.argument("folder", metavar="[DIR]", type=PATH, required=False)
@click.pass_obj
def reproduce(workspace: Path, run: str, folder: Path | None) -> None:
    """Redo a run in an empty folder, and compare scores.

    RUN is an MLflow run id, a model version or an alias. DIR defaults to reproduced-RUN.
    """
    folder = folder or Path(f"reproduced-{run[:8]}")
    differences = bluelight.reproduce(workspace, run, folder)
    if differences:
        lines = [f"\n  {key}: {then} then, {now} now" for key, (then, now) in differences.items()]
        examples = "".join(lines[:_DIFFERENCES_SHOWN])
        raise RunError(f"{folder} differs from the run in {counted(len(differences), 'score')}.{examples}")
    click.echo(f"Reproduced in {folder}: every score is the same.")


@click.command(hidden=True)
@click.argument("name")
@click.argument("month", nargs=-1)
@click.pass_obj
def stage(workspace: Path, name: str, month: tuple[str, ...]) -> None:
    """Run one stage of dvc.yaml. `dvc repro` calls this."""
    from bluelight.pipeline.dag.stages import execute_stage
    from bluelight.pipeline.workspace.folder import Workspace

    execute_stage(Workspace.open(workspace), name, *month)
