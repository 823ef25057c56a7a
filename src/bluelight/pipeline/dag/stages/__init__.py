"""The stages of dvc.yaml, one in each module. A stage reads and writes files, and logs nothing to MLflow."""

from collections.abc import Sequence
from importlib import import_module

from bluelight.errors import InputError
from bluelight.memory import map_large_arrays_apart, release_memory
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.upgrade import months_to_recut
from bluelight.progress import long_step

# By stage, its function in the module of the stage's name. A module is imported only when its stage runs.
STAGES = {
    "network": "build_network",
    "validate": "validate",
    "clean": "clean",
    "check": "check",
    "match": "match",
    "responses": "responses",
    "split": "split",
    "tune": "tune",
    "fit": "fit",
    "evaluate": "evaluate",
    "summarise": "summarise",
    "refit": "refit",
}
_NEED_NO_JOURNEYS = ("network", "validate", "clean", "responses")


def execute_stage(workspace: Workspace, name: str, *month: str) -> None:
    """Give `month` for a stage that runs once for each month."""
    if name not in STAGES:
        raise InputError(f"there is no stage {name}. Bluelight's stages are {', '.join(STAGES)}.")
    if name not in _NEED_NO_JOURNEYS:
        _refuse_outdated_journeys(workspace, month or workspace.months())
    map_large_arrays_apart()
    run = getattr(import_module(f"bluelight.pipeline.dag.stages.{name}"), STAGES[name])
    with long_step():
        run(workspace, workspace.params_of_run(), *month)
    release_memory()  # the next stage runs in this same process


def _refuse_outdated_journeys(workspace: Workspace, months: Sequence[str]) -> None:
    outdated = [month for month in months_to_recut(workspace) if month in months]
    if outdated:
        raise InputError(
            f"the journeys of {', '.join(outdated)} were cut by an earlier release. Run `bluelight train` once, to cut "
            "them again."
        )
