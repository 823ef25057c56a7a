"""Ingest the files that have arrived in the inbox folder."""

import logging
import time
from pathlib import Path

from bluelight.errors import InputError
from bluelight.files.atomic import write_text
from bluelight.pipeline.intake.ingest import ingest
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import ScheduleSettings

log = logging.getLogger(__name__)
_UNFINISHED = (".part", ".partial", ".tmp", ".filepart", ".crdownload", ".upload")


def settled_files(inbox: Path, settle_s: float) -> list[Path]:
    """Files that have not changed for `settle_s`, oldest first. Waits that long if any is newer."""

    def survey() -> dict[Path, tuple[float, int]]:
        named = (
            path
            for path in inbox.glob("*")
            if not path.name.startswith((".", "~")) and path.suffix.lower() not in _UNFINISHED
        )
        return {path: (path.stat().st_mtime, path.stat().st_size) for path in named if path.is_file()}

    before = survey()
    # ctime, because a copy can carry its source's old mtime.
    newest_s = max((max(path.stat().st_ctime, state[0]) for path, state in before.items()), default=0)
    time.sleep(min(settle_s, max(0.0, newest_s + settle_s - time.time())))
    after = survey()
    return sorted(
        (path for path, state in after.items() if before.get(path) == state and state[1]),
        key=lambda path: (after[path][0], path),
    )


def collect_inbox(workspace: Workspace, settings: ScheduleSettings) -> list[str]:
    """Ingest each settled file and move it to done/, or to rejected/ with the reason. Returns those reasons."""
    inbox, reasons = workspace.root / settings.inbox, []
    for path in settled_files(inbox, settings.settle_s):
        try:
            ingest(workspace.root, [path])
        except InputError as error:
            log.warning(f"rejected {error}")
            reasons.append(f"{path.name} was rejected; the reason is in {settings.inbox}/rejected/")
            kept = _move(path, inbox / "rejected")
            write_text(kept.with_name(f"{kept.name}.reason.txt"), f"{error}\n")
        else:
            _move(path, inbox / "done")
    return reasons


def _move(path: Path, folder: Path) -> Path:
    folder.mkdir(exist_ok=True)
    target, copies = folder / path.name, 1
    while target.exists():
        copies += 1
        target = folder / f"{copies}-{path.name}"
    return path.rename(target)
