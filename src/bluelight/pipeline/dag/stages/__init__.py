"""What each stage of dvc.yaml does. A stage reads and writes files, and logs nothing to MLflow."""

from collections.abc import Callable

import pyarrow

from bluelight.errors import InputError
from bluelight.files.atomic import read_json
from bluelight.pipeline.dag.stages import check, learning, months, split
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.upgrade import months_to_recut

STAGES: dict[str, Callable[..., None]] = {
    "network": months.build_roads,
    "validate": months.validate,
    "clean": months.clean,
    "check": check.check,
    "match": months.match,
    "split": split.split,
    "tune": learning.tune,
    "fit": learning.fit,
    "evaluate": learning.evaluate,
}


def execute_stage(workspace: Workspace, name: str, *month: str) -> None:
    if name not in STAGES:
        raise InputError(f"there is no stage {name}. Bluelight's stages are {', '.join(STAGES)}.")
    waiting = [each for each in months_to_recut(workspace) if not month or each in month]
    if waiting and name not in ("network", "validate", "clean"):
        raise InputError(
            f"the journeys of {', '.join(waiting)} were cut by an earlier release. Run `bluelight train` once, to cut "
            "them again."
        )
    overrides = read_json(workspace.overrides_file) if workspace.overrides_file.exists() else {}
    STAGES[name](workspace, workspace.params(overrides), *month)
    pyarrow.default_memory_pool().release_unused()
