"""What each stage of dvc.yaml does. A stage reads and writes files, and logs nothing to MLflow."""

from collections.abc import Callable

import pyarrow

from bluelight.errors import InputError
from bluelight.files.atomic import read_json
from bluelight.pipeline.stages import learning, months, split
from bluelight.pipeline.workspace import Workspace

STAGES: dict[str, Callable[..., None]] = {
    "network": months.build_roads,
    "validate": months.validate,
    "clean": months.clean,
    "match": months.match,
    "split": split.split,
    "tune": learning.tune,
    "fit": learning.fit,
    "evaluate": learning.evaluate,
}


def execute_stage(workspace: Workspace, name: str, *month: str) -> None:
    if name not in STAGES:
        raise InputError(f"there is no stage {name}. Bluelight's stages are {', '.join(STAGES)}.")
    overrides = read_json(workspace.overrides_file) if workspace.overrides_file.exists() else {}
    STAGES[name](workspace, workspace.params(overrides), *month)
    pyarrow.default_memory_pool().release_unused()
