"""Take months out of the record of raw files, and store what is left of each file."""

import hashlib
from collections.abc import Sequence

from bluelight.files.atomic import atomic_path
from bluelight.pipeline.dag.repo import track
from bluelight.pipeline.intake.kinds import INCIDENTS, UNDATED
from bluelight.pipeline.intake.parts import part_file, stored_file
from bluelight.pipeline.intake.remainders import remainder_of
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import Workspace


def strike_out(catalogue: Catalogue, months: Sequence[str]) -> list[str]:
    """Mark the files that hold these months as purged, in memory. Returns the names of those with rows to keep."""
    partly_purged = []
    for raw in catalogue.files:
        # Such a table may have addresses of any month, in columns that are not read.
        is_undated_table = raw.kind == INCIDENTS and UNDATED in raw.rows_by_month and not raw.purged
        if not is_undated_table and raw.rows_by_month.keys().isdisjoint(months):
            continue
        kept = {month: rows for month, rows in raw.rows_by_month.items() if month not in months}
        raw.rows_by_month = {} if raw.replaced_by else kept
        if raw.rows_by_month:
            partly_purged.append(raw.name)
        raw.purged = True
        raw.remainder = ""
    return partly_purged


def store_remainders(workspace: Workspace, before: Catalogue, after: Catalogue) -> None:
    """For each file that `strike_out` left with rows."""
    stored = []
    for old, raw in zip(before.files, after.files, strict=True):
        if raw.is_stored or not raw.rows_by_month:
            continue
        content = remainder_of({month: part_file(workspace, before, old, month) for month in raw.rows_by_month})
        raw.remainder = hashlib.sha256(content).hexdigest()
        raw.read_with = ""  # so that its parts are made again
        stored.append(stored_file(workspace, raw))
        with atomic_path(stored[-1]) as partial:
            partial.write_bytes(content)
    track(workspace, stored)
