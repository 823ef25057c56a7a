"""Commands that run the pipeline."""

from pathlib import Path

import click

import bluelight
from bluelight.cli.options import PATH
from bluelight.errors import InputError, RunError


@click.command()
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="Override params.yaml for this run, as tuning.tuner=cpso.",
)
@click.pass_obj
def train(workspace: Path, settings: tuple[str, ...]) -> None:
    """Run the retraining flow."""
    import yaml

    from bluelight.evaluation.scores import format_scores

    overrides = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        try:
            overrides[key] = yaml.safe_load(value)
        except yaml.YAMLError:
            equals = ""
        if not equals:
            raise InputError(f"--set {setting}: write KEY=VALUE with a YAML value, such as tuning.tuner=cpso.")
    outcome = bluelight.train(workspace, overrides=overrides)
    click.echo(f"\n{format_scores(outcome.scores)}\n\n{outcome.sentence}")


@click.command()
@click.argument("run")
@click.argument("folder", metavar="[DIR]", type=PATH, required=False)
@click.pass_obj
def reproduce(workspace: Path, run: str, folder: Path | None) -> None:
    """Redo a run in an empty folder, and compare scores.

    RUN is an MLflow run id, a model version or an alias. DIR defaults to reproduced-RUN.
    """
    folder = folder or Path(f"reproduced-{run[:8]}")
    if differences := bluelight.reproduce(workspace, run, folder):
        examples = "".join(f"\n  {key}: {then} then, {now} now" for key, (then, now) in list(differences.items())[:10])
        raise RunError(f"{len(differences)} scores in {folder} differ from the run's.{examples}")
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
