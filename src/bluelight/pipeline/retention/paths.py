"""Which files of a workspace may hold the positions of given months."""

import re
import time
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

import pandas as pd

from bluelight.pipeline.intake.filing import parts_folder, quarantine_file
from bluelight.pipeline.intake.parts import file_sha256
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import MONTHLY_OUTPUTS, Workspace

_MONTHLY = ("months", "response_months", *MONTHLY_OUTPUTS)
_OF_MANY_MONTHS = ("training", "held_out", "results.parquet", "valid_responses", "quarantine/responses.csv")
_STORED_NAME = re.compile(r"[0-9a-f]{12}-")


def may_hold(path: str, months: Sequence[str]) -> bool:
    """Of a path that Bluelight derives, given from the workspace's root."""
    if not path.startswith("data/"):
        return False
    inside = PurePosixPath(path).relative_to("data")
    if any(inside.is_relative_to(name) for name in _OF_MANY_MONTHS):
        return True
    if len(inside.parts) < 2 or inside.parts[0] not in _MONTHLY:
        return False
    # A month holds the ends of the journeys that ran over its last midnight.
    months_before = [str(pd.Period(month) - 1) for month in months]
    return inside.parts[1].startswith((*months, *months_before))


def derived_files(workspace: Workspace, months: Sequence[str]) -> list[Path]:
    candidates = [workspace.data / name for name in _OF_MANY_MONTHS]
    candidates += [path for folder in _MONTHLY for path in (workspace.data / folder).glob("????-??*")]
    found = [path for path in candidates if may_hold(path.relative_to(workspace.root).as_posix(), months)]
    return sorted(path for path in found if path.exists())


def unlisted_raw_files(workspace: Workspace, catalogue: Catalogue) -> list[Path]:
    """With their pointers. They are those that were purged, and any that a killed ingest left."""
    kept = {file.stored_name for file in catalogue.files if file.is_stored}
    ours = [path for path in (workspace.data / "raw").glob("*") if _STORED_NAME.match(path.name)]
    return sorted(path for path in ours if path.name not in kept and path.name.removesuffix(".dvc") not in kept)


def filed_rows(workspace: Workspace, catalogue: Catalogue) -> list[Path]:
    """The parts and bad rows of all but the whole files in use. Those of a remainder are made again."""
    whole = [file for file in catalogue.live if not file.purged]
    kept = {path for file in whole for path in (parts_folder(workspace, file), quarantine_file(workspace, file))}
    found = list((workspace.state / "filed").glob("*"))
    for kind in ("activations", "incidents"):
        found += (workspace.data / "quarantine").glob(f"{kind}-*.csv")
    return sorted(set(found) - kept)


def inbox_files(workspace: Workspace, catalogue: Catalogue, *, spare_rejected_s: float) -> list[Path]:
    """Copies of purged files, and rejected files, since nothing tells which months those hold."""
    inbox = workspace.root / workspace.params().schedule.inbox
    purged = {file.sha256 for file in catalogue.files if file.purged}
    purged -= {file.sha256 for file in catalogue.files if not file.purged}
    found = [path for path in _files_in(inbox / "done") if file_sha256(path) in purged]
    for path in _files_in(inbox / "rejected"):
        reason = path.with_name(f"{path.name}.reason.txt")  # the file itself may carry its source's old date
        rejected_s = (reason if reason.exists() else path).stat().st_mtime
        if not spare_rejected_s or time.time() - rejected_s >= spare_rejected_s:
            found.append(path)
    return found


def _files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("[!.]*") if path.is_file())
