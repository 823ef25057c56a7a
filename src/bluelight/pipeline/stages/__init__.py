"""What each stage of dvc.yaml does. A stage reads and writes files, and logs nothing to MLflow."""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path

from bluelight.errors import InputError
from bluelight.files.atomic import read_json, write_json, write_text
from bluelight.pipeline.dag import STAGE_ERROR_VARIABLE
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


def execute_stage(workspace: Workspace, name: str, *month: str) -> int:
    """Returns the exit status. Under the flow, a message about bad input is left for the flow to show."""
    started = time.perf_counter()
    try:
        overrides = read_json(workspace.overrides_file) if workspace.overrides_file.exists() else {}
        STAGES[name](workspace, workspace.params(overrides), *month)
    except InputError as error:
        if STAGE_ERROR_VARIABLE not in os.environ:
            raise
        write_text(Path(os.environ[STAGE_ERROR_VARIABLE]), str(error))
        return 2
    usage = {"seconds": round(time.perf_counter() - started, 1), "peak_mb": peak_memory_mb()}
    write_json(workspace.private("usage") / f"{'@'.join([name, *month])}.json", usage)
    return 0


def peak_memory_mb() -> int | None:
    """Of this process alone, where Linux tells."""
    status = Path("/proc/self/status")
    if sys.platform != "linux" or "VmHWM:" not in status.read_text():
        return None
    return int(status.read_text().split("VmHWM:")[1].split()[0]) // 1024
