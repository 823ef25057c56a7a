"""Ingest the files that have arrived in the inbox folder."""

import logging
import time
from pathlib import Path
from typing import NamedTuple

from bluelight.errors import InputError
from bluelight.files.atomic import write_text
from bluelight.pipeline.intake.ingest import ingest
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.sections import ScheduleSettings
from bluelight.privacy import blur_positions

log = logging.getLogger(__name__)
_UNFINISHED = (".part", ".partial", ".tmp", ".filepart", ".crdownload", ".upload")


class _FileState(NamedTuple):
    modified_s: float
    size_bytes: int


def settled_files(inbox: Path, settle_s: float) -> list[Path]:
    """Files that have not changed for `settle_s`, oldest first. Waits that long if any is newer."""
    before = _survey(inbox)
    # ctime counts too, because a copy can carry its source's old mtime.
    changes_s = [max(path.stat().st_ctime, state.modified_s) for path, state in before.items()]
    wait_s = max(changes_s, default=0) + settle_s - time.time()
    time.sleep(min(settle_s, max(0.0, wait_s)))
    after = _survey(inbox)
    settled = [path for path, state in after.items() if before.get(path) == state and state.size_bytes > 0]
    return sorted(settled, key=lambda path: (after[path].modified_s, path))


def _survey(inbox: Path) -> dict[Path, _FileState]:
    states = {}
    for path in inbox.glob("*"):
        temporary = path.name.startswith((".", "~")) or path.suffix.lower() in _UNFINISHED
        if not temporary and path.is_file():
            status = path.stat()
            states[path] = _FileState(status.st_mtime, status.st_size)
    return states


def collect_inbox(workspace: Workspace, settings: ScheduleSettings) -> list[str]:
    """Ingest each settled file and move it to done/, or to rejected/ with the reason. Returns those reasons."""
    inbox = workspace.root / settings.inbox
    reasons = []
    for path in settled_files(inbox, settings.settle_s):
        try:
            ingest(workspace.root, [path])
        except InputError as error:
            log.warning(f"rejected {blur_positions(str(error))}")
            reasons.append(f"{path.name} was rejected; the reason is in {settings.inbox}/rejected/")
            kept = _move(path, inbox / "rejected")
            write_text(kept.with_name(f"{kept.name}.reason.txt"), f"{error}\n")
        else:
            _move(path, inbox / "done")
    return reasons


def _move(path: Path, folder: Path) -> Path:
    write_text(folder / ".gitignore", "*\n")  # these files hold patients' addresses
    target = folder / path.name
    copies = 1
    while target.exists():
        copies += 1
        target = folder / f"{copies}-{path.name}"
    return path.rename(target)
