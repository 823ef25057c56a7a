"""The workspace's own copy of the champion, to answer from while MLflow is down."""

from pathlib import Path
from typing import NamedTuple

from bluelight.files.atomic import read_json, remove, write_json
from bluelight.pipeline.workspace.folder import Workspace

_RECORD = "champion.json"


class KeptChampion(NamedTuple):
    version: int
    run_id: str


def copy_folder(workspace: Workspace, run_id: str) -> Path:
    return workspace.state / "models" / run_id


def kept_champion(workspace: Workspace) -> KeptChampion | None:
    record = workspace.state / _RECORD
    return KeptChampion(**read_json(record)) if record.exists() else None


def record_champion(workspace: Workspace, champion: KeptChampion) -> None:
    """Call it once the copy is in place. The copies of earlier champions are removed."""
    write_json(workspace.private(_RECORD), champion._asdict())
    copy = copy_folder(workspace, champion.run_id)
    for other in copy.parent.glob("[0-9a-f]*"):  # run ids, and not a copy that is still being written
        if other != copy:
            remove(other)
