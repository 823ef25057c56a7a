"""Take raw files into a workspace, and take months out of it."""

import logging
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bluelight.avls.journeys import FILTERS, SelectionSettings, among, filters_that_select_nothing
from bluelight.errors import InputError
from bluelight.files.archives import require_file
from bluelight.files.batches import Batches
from bluelight.pipeline.dag.repo import recover
from bluelight.pipeline.dag.versions import write_versions
from bluelight.pipeline.intake.kinds import LOG, RESPONSES, UNDATED
from bluelight.pipeline.intake.months import sync_months
from bluelight.pipeline.intake.originals import Original, Store, storing
from bluelight.pipeline.intake.parts import file_raw, read_raw, stored_file
from bluelight.pipeline.intake.readings import Reading
from bluelight.pipeline.intake.replacement import (
    has_namesake_on_the_road,
    is_named_by_file,
    named_for_replacing,
    replaced_by,
)
from bluelight.pipeline.workspace.catalogue import Catalogue, RawFile
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.progress import long_step, progress

log = logging.getLogger(__name__)


def ingest(
    folder: str | Path, files: Sequence[str | Path], *, replace: str | None = None, kind: str | None = None
) -> list[str]:
    """Version raw files as they are, and file their rows by month. Returns the months that changed.

    Either every file is taken, or none. `replace` names an earlier file that these correct. Logs, responses,
    activations and incidents are told apart by their headings; places need their `kind`.
    """
    workspace = Workspace.open(folder)
    with workspace.locked(), long_step():
        write_versions(workspace)
        recover(workspace)
        catalogue = Catalogue.load(workspace)
        paths = [Path(file).resolve() for file in files]
        with storing(workspace) as store:
            _add_files(workspace, catalogue, paths, store, replace=replace, kind=kind)
        catalogue.save(workspace)
        return sync_months(workspace)


def _add_files(
    workspace: Workspace,
    catalogue: Catalogue,
    paths: list[Path],
    store: Store,
    *,
    replace: str | None,
    kind: str | None,
) -> None:
    """Store each new file, read it into parts, and enter it in the catalogue."""
    earlier = catalogue.live  # files that are given together never replace one another
    named = named_for_replacing(earlier, replace) if replace else []
    for path in progress("Reading logs", paths, unit=" files"):
        require_file(path)
        raw = RawFile(name=path.name, sha256="")
        with ThreadPoolExecutor(1) as beside:
            storing_file = beside.submit(_store_if_new, workspace, catalogue, raw, path, store, kind=kind)
            is_new = _has_a_new_size(workspace, catalogue, path)
            reading = read_raw(workspace, catalogue, raw, path, kind=kind) if is_new else None
        original, twin = storing_file.result()
        if twin:
            log.info(f"{raw.name}: already ingested, as {twin.name}")
            if len(named) == len(paths) == 1 and twin not in named:  # it came before without --replace
                _retire(named, twin)
            continue
        if reading is None:
            reading = read_raw(workspace, catalogue, raw, path, kind=kind)
        original.require_unchanged()
        file_raw(workspace, raw, reading)
        _report_rows(workspace, raw, reading)
        _retire(replaced_by(workspace, catalogue, earlier, raw, reading, named=named), raw)
        if is_named_by_file(reading) and has_namesake_on_the_road(catalogue, raw):
            raw.vehicle = f"{path.name.partition('.')[0]}-{raw.sha256[:6]}"
            log.info(f"  Another vehicle's file has the same name, so this vehicle is called {raw.vehicle}")
            file_raw(workspace, raw, read_raw(workspace, catalogue, raw, path, kind=kind))
        _warn_of_removed_months(catalogue, raw)
        catalogue.files.append(raw)


def _store_if_new(
    workspace: Workspace, catalogue: Catalogue, raw: RawFile, path: Path, store: Store, *, kind: str | None
) -> tuple[Original, RawFile | None]:
    """Give `raw` its hash. Returns the file as it was hashed, and its twin if it has come before."""
    original = Original.of(path)
    raw.sha256 = original.sha256
    twin = _twin(catalogue, raw, kind)
    if not twin:
        store(original, stored_file(workspace, raw))
    return original, twin


def _has_a_new_size(workspace: Workspace, catalogue: Catalogue, path: Path) -> bool:
    """Then it has not come before, and reading it need not wait for its hash."""
    stored = (stored_file(workspace, file) for file in catalogue.live if not file.purged)
    size = path.stat().st_size
    return all(each.exists() and each.stat().st_size != size for each in stored)


def _twin(catalogue: Catalogue, raw: RawFile, kind: str | None) -> RawFile | None:
    """A live file with the same bytes, unless it was taken as another kind than the one asked for now."""
    for file in catalogue.live:
        if file.sha256 == raw.sha256 and kind in (None, file.kind) and not file.purged:
            return file
    return None


def _report_rows(workspace: Workspace, raw: RawFile, reading: Reading) -> None:
    noun = "rows" if raw.kind == LOG else f"rows of {raw.kind}"
    counts = [
        f"{count:,} {noun}" if month == UNDATED else f"{count:,} {noun} in {month}"
        for month, count in raw.rows_by_month.items()
    ]
    log.info(f"{raw.name}: {', '.join(counts)}")
    if raw.kind == RESPONSES and reading.table:
        # Dispatch records hold many times and places, so show which were taken.
        log.info(f"  {', '.join(f'{name} from {heading!r}' for name, heading in reading.table.used.items())}")
    if raw.kind in (LOG, RESPONSES):
        for note in _notes_on_filters(reading.batches, workspace.params().selection):
            log.warning(f"{raw.name}: {note}. `ingest --dry-run` shows what each code would give.")


def _notes_on_filters(rows: Batches, settings: SelectionSettings) -> list[str]:
    """A column is loaded whole only if none of its codes is selected, to count those that it has."""

    def selects_any(column: str) -> bool:
        wanted = getattr(settings, FILTERS[column])
        return not wanted or any(among(batch[column], wanted).any() for batch in rows.each([column]))

    unselected = [column for column in FILTERS if column in rows and not selects_any(column)]
    return filters_that_select_nothing(rows.whole(unselected), settings)


def _retire(replaced: list[RawFile], new: RawFile) -> None:
    for old in replaced:
        if old.replaced_by is None:
            old.replaced_by = new.stored_name
            log.info(f"  replaces the earlier {old.name}")


def _warn_of_removed_months(catalogue: Catalogue, raw: RawFile) -> None:
    for month in raw.rows_by_month:
        if month in catalogue.withdrawn:
            log.warning(f"  {month} is withdrawn; `bluelight withdraw {month} --undo` brings it back")
        if month in catalogue.purged:
            log.warning(f"  {month} was purged, and this file brings positions of that month back")


def withdraw_month(folder: str | Path, month: str, *, undo: bool = False) -> None:
    """Leave a month out of all later runs, or bring it back. Its raw files stay."""
    workspace = Workspace.open(folder)
    with workspace.locked(), long_step():
        write_versions(workspace)
        catalogue = Catalogue.load(workspace)
        if month not in catalogue.months:
            raise InputError(f"there is no month {month}. The workspace has {', '.join(catalogue.months) or 'none'}.")
        withdrawn = set(catalogue.withdrawn)
        if undo:
            withdrawn.discard(month)
        else:
            withdrawn.add(month)
        catalogue.withdrawn = sorted(withdrawn)
        catalogue.save(workspace)
        sync_months(workspace)
