"""Remember files' hashes, so that a run need not read a year of months to learn that none has changed."""

from pathlib import Path

from bluelight.files.atomic import write_text
from bluelight.pipeline.intake.parts import file_sha256
from bluelight.pipeline.workspace.folder import Workspace


def remembered_sha256(workspace: Workspace, path: Path) -> str:
    """Of a file in the workspace, which is read only if it has been touched since the last time."""
    if not path.exists():
        return ""
    status = path.stat()
    state = f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns} "
    record = workspace.private("hashes") / f"{path.parent.name}-{path.name}.txt"
    # A file may change again within the tick of the clock in which it was hashed, so such a record proves nothing.
    if record.exists() and record.stat().st_mtime_ns > max(status.st_mtime_ns, status.st_ctime_ns):
        remembered = record.read_text(encoding="utf-8", errors="replace")
        if remembered.startswith(state):
            return remembered.removeprefix(state)
    sha256 = file_sha256(path)
    write_text(record, state + sha256)
    return sha256
