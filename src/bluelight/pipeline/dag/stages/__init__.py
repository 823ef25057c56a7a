"""The stages of dvc.yaml, one in each module. A stage reads and writes files, and logs nothing to MLflow."""

from collections.abc import Callable, Sequence

import pyarrow

from bluelight.errors import InputError
from bluelight.pipeline.dag.stages import (
    check,
    clean,
    evaluate,
    fit,
    match,
    network,
    refit,
    responses,
    split,
    summarise,
    tune,
    validate,
)
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.upgrade import months_to_recut

STAGES: dict[str, Callable[..., None]] = {
    "network": network.build_network,
    "validate": validate.validate,
    "clean": clean.clean,
    "check": check.check,
    "match": match.match,
    "responses": responses.responses,
    "split": split.split,
    "tune": tune.tune,
    "fit": fit.fit,
    "evaluate": evaluate.evaluate,
    "summarise": summarise.summarise,
    "refit": refit.refit,
}
_NEED_NO_JOURNEYS = ("network", "validate", "clean", "responses")


def execute_stage(workspace: Workspace, name: str, *month: str) -> None:
    """Give `month` for a stage that runs once for each month."""
    if name not in STAGES:
        raise InputError(f"there is no stage {name}. Bluelight's stages are {', '.join(STAGES)}.")
    if name not in _NEED_NO_JOURNEYS:
        _refuse_outdated_journeys(workspace, month or workspace.months())
    STAGES[name](workspace, workspace.params_of_run(), *month)
    # The next stage runs in this same process, and Arrow would otherwise hold on to this one's memory.
    pyarrow.default_memory_pool().release_unused()


def _refuse_outdated_journeys(workspace: Workspace, months: Sequence[str]) -> None:
    outdated = [month for month in months_to_recut(workspace) if month in months]
    if outdated:
        raise InputError(
            f"the journeys of {', '.join(outdated)} were cut by an earlier release. Run `bluelight train` once, to cut "
            "them again."
        )
