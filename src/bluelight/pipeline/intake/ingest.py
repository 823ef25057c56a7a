"""Take raw files into a workspace, and take months out of it."""

import logging
from collections.abc import Sequence
from pathlib import Path

from bluelight.avls.journeys import filters_that_select_nothing
from bluelight.errors import InputError
from bluelight.files.archives import require_file
from bluelight.files.atomic import copy_file
from bluelight.pipeline.dag.repo import track
from bluelight.pipeline.dag.versions import write_versions
from bluelight.pipeline.intake.kinds import LOG, PLACE_KINDS, UNDATED
from bluelight.pipeline.intake.months import sync_months
from bluelight.pipeline.intake.parts import file_rows, file_sha256
from bluelight.pipeline.workspace.catalogue import Catalogue, RawFile
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.progress import progress

log = logging.getLogger(__name__)


def ingest(
    folder: str | Path, files: Sequence[str | Path], *, replace: str | None = None, kind: str | None = None
) -> list[str]:
    """Version raw files as they are, and file their rows by month. Returns the months that changed.

    Either every file is taken, or none. `replace` names an earlier file that these correct. Logs, activations and
    incidents are told apart by their headings; places need their `kind`.
    """
    workspace = Workspace.open(folder)
    with workspace.locked():
        write_versions(workspace)
        catalogue, added = Catalogue.load(workspace), {}
        earlier = catalogue.live
        if replace and not any(file.name == replace for file in earlier):
            raise InputError(f"no file named {replace} has been ingested. `bluelight status` lists them.")
        for path in progress("Reading logs", [Path(file).resolve() for file in files], unit=" files"):
            require_file(path)
            raw = RawFile(name=path.name, sha256=file_sha256(path))
            if twin := next(
                (file for file in catalogue.live if file.sha256 == raw.sha256 and kind in (None, file.kind)), None
            ):
                log.info(f"{path.name}: already ingested, as {twin.name}")
                continue
            rows = file_rows(workspace, catalogue, raw, path, kind=kind)
            log.info(f"{path.name}: {_describe_rows(raw)}")
            if raw.kind == LOG:
                for note in filters_that_select_nothing(rows, workspace.params().selection):
                    log.warning(f"{path.name}: {note}. `ingest --dry-run` shows what each code would give.")
            for old in earlier:
                if old.name == replace or _corrects(raw, old):
                    old.replaced_by = raw.stored_name
                    log.info(f"  replaces the earlier {old.name}")
            for month in set(raw.rows_by_month) & set(catalogue.withdrawn):
                log.warning(f"  {month} is withdrawn; `bluelight withdraw {month} --undo` brings it back")
            catalogue.files.append(raw)
            added[workspace.data / "raw" / raw.stored_name] = path
        for stored, path in added.items():
            copy_file(path, stored)
        track(workspace, list(added))
        catalogue.save(workspace)
        return sync_months(workspace)


def _describe_rows(raw: RawFile) -> str:
    noun = "rows" if raw.kind == LOG else f"rows of {raw.kind}"
    return ", ".join(
        f"{count:,} {noun}" if month == UNDATED else f"{count:,} {noun} in {month}"
        for month, count in raw.rows_by_month.items()
    )


def _corrects(new: RawFile, old: RawFile) -> bool:
    """The same name over nearly all of the same time. An `export.csv` of each new week corrects nothing."""
    if new.kind in PLACE_KINDS or new.kind != old.kind or UNDATED in new.rows_by_month:
        return new.kind == old.kind and new.kind in PLACE_KINDS
    overlap_s = min(new.last_s, old.last_s) - max(new.first_s, old.first_s)
    return new.name == old.name and overlap_s >= 0.9 * (old.last_s - old.first_s)


def withdraw_month(folder: str | Path, month: str, *, undo: bool = False) -> None:
    """Leave a month out of all later runs, or bring it back. Its raw files stay."""
    workspace = Workspace.open(folder)
    with workspace.locked():
        catalogue = Catalogue.load(workspace)
        if month not in catalogue.months:
            raise InputError(f"there is no month {month}. The workspace has {', '.join(catalogue.months) or 'none'}.")
        catalogue.withdrawn = sorted(set(catalogue.withdrawn) - {month} if undo else {*catalogue.withdrawn, month})
        catalogue.save(workspace)
        sync_months(workspace)
