"""Keep data/months/ true to the catalogue. Every step here can be interrupted and run again."""

import json

import pandas as pd

from bluelight.avls.month_ends import SETTINGS_USED
from bluelight.files.atomic import atomic_path, remove, write_text
from bluelight.pipeline.dag.repo import track
from bluelight.pipeline.dag.versions import code_hash
from bluelight.pipeline.intake.assembly import assemble_month
from bluelight.pipeline.intake.kinds import PLACE_KINDS, UNDATED
from bluelight.pipeline.intake.parts import file_sha256, reading_hash, refile, short_hash, sync_places
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import Workspace

_MONTHLY_FOLDERS = ("months", "valid", "quarantine", "clean", "journeys", "funnel", "matched", "movements")


def sync_months(workspace: Workspace) -> list[str]:
    """Rebuild the months whose files, or way of being read, have changed. Returns those that now differ."""
    catalogue = Catalogue.load(workspace)
    reading = reading_hash(workspace)
    for raw in catalogue.live:
        if raw.read_with != reading:
            refile(workspace, catalogue, raw)
    sync_places(workspace, catalogue)

    months = []
    changed = []
    rebuilt = []
    for month in catalogue.months:
        if month in catalogue.withdrawn:
            continue
        path = workspace.data / "months" / f"{month}.parquet"
        recipe = _recipe(workspace, catalogue, month)
        before = file_sha256(path)
        if catalogue.assembled.get(month) != short_hash(recipe, before):  # so a damaged file is rebuilt too
            rows = assemble_month(workspace, catalogue, pd.Period(month))
            if rows.empty:  # it held only the end of a journey from the month before
                continue
            with atomic_path(path) as partial:
                rows.to_parquet(partial, index=False)
            after = file_sha256(path)
            catalogue.assembled[month] = short_hash(recipe, after)
            rebuilt.append(path)
            if after != before:
                changed.append(month)
        months.append(month)

    write_text(workspace.months_file, f"months: {json.dumps(months)}\n")
    _remove_other_months(workspace, months)
    track(workspace, rebuilt)
    catalogue.save(workspace)
    return changed


def _recipe(workspace: Workspace, catalogue: Catalogue, month: str) -> str:
    """A hash of all that a month is made from, which includes the files of the months beside it."""
    around = {UNDATED, *(str(pd.Period(month) + step) for step in (-1, 0, 1))}
    files = [raw.sha256 for raw in catalogue.live if raw.kind not in PLACE_KINDS and around & set(raw.rows_by_month)]
    month_ends = short_hash(workspace.params().selection.model_dump(include=SETTINGS_USED), code_hash("avls"))
    return short_hash(reading_hash(workspace), month_ends, files)


def _remove_other_months(workspace: Workspace, months: list[str]) -> None:
    for folder in _MONTHLY_FOLDERS:
        for path in (workspace.data / folder).glob("????-??*"):
            if path.name[:7] not in months:
                remove(path)
