"""Keep data/response_months/ true to the catalogue. Every step here can be interrupted and run again."""

import pandas as pd

from bluelight.files.atomic import atomic_path
from bluelight.pipeline.dag.repo import track
from bluelight.pipeline.intake.kinds import RESPONSES
from bluelight.pipeline.intake.parts import file_sha256, part_file, reading_hash, short_hash
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import Workspace


def sync_response_months(workspace: Workspace, catalogue: Catalogue, months: list[str]) -> list[str]:
    """Returns the months that now differ. They are small, so any change rebuilds them all."""
    before = _file_hashes(workspace)
    recipe = [reading_hash(workspace), [raw.sha256 for raw in catalogue.of_kind(RESPONSES)], months]
    if catalogue.assembled.get(RESPONSES) == short_hash(recipe, before) and workspace.response_months_pointer.exists():
        return []
    with atomic_path(workspace.response_months_folder) as partial:
        partial.mkdir()
        for month in months:
            _month_rows(workspace, catalogue, month).to_parquet(partial / f"{month}.parquet", index=False)
    track(workspace, [workspace.response_months_folder])
    after = _file_hashes(workspace)
    catalogue.assembled[RESPONSES] = short_hash(recipe, after)
    return [month for month in months if after[month] != before.get(month)]


def _file_hashes(workspace: Workspace) -> dict[str, str]:
    return {path.stem: file_sha256(path) for path in sorted(workspace.response_months_folder.glob("*.parquet"))}


def _month_rows(workspace: Workspace, catalogue: Catalogue, month: str) -> pd.DataFrame:
    tables = []
    for raw in catalogue.of_kind(RESPONSES):
        if month in raw.rows_by_month:
            rows = pd.read_parquet(part_file(workspace, catalogue, raw, month))
            tables.append(rows.assign(source=raw.name, order=catalogue.files.index(raw)))
    return pd.concat(tables, ignore_index=True)
