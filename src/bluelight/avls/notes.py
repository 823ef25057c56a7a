"""Tell the user where the cutting of a log into journeys rests on a guess."""

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Ints
from bluelight.avls.journeys import SelectionSettings, has_status_or_incident, ignoring_siren
from bluelight.avls.runs import LOST_CELL_S, TEXT_LABELS, Says, number_runs

_BROKEN_DRIVE_SHARE = 0.1


def notes_on_filled_cells(as_read: pd.DataFrame, filled: pd.DataFrame) -> list[str]:
    notes = []
    for name in filled.filter(TEXT_LABELS):
        count = filled[name].count() - as_read[name].count()
        if count:
            notes.append(
                f"where a lone {name} is blank between two rows that agree, it was given theirs (rows: {count:,})"
            )
    return notes


def notes_on_guessed_ends(rows: pd.DataFrame, says: Says) -> list[str]:
    notes = []
    if says.nothing.any():
        notes.append(
            "a log with no status, incident or siren is cut at its stops, so all of its driving counts as blue-light"
        )
    if "dispatched" in rows and (rows.dispatched.notna() & rows.arrived.isna()).any():
        notes.append("an activation with no arrival ends at the vehicle's first stop of over selection.scene_s")
    return notes


def notes_on_blank_statuses(rows: pd.DataFrame, selected: Bools) -> list[str]:
    """Several blank statuses end a journey. If the same status comes back at once, they were probably lost cells."""
    if "status" not in rows:
        return []
    stated = np.flatnonzero(rows.status.notna())
    blanks_between = np.diff(stated) > 1
    broken = blanks_between & selected[stated[:-1]] & selected[stated[1:]]
    before = rows.iloc[stated[:-1][broken]].reset_index(drop=True)
    after = rows.iloc[stated[1:][broken]].reset_index(drop=True)
    soon = (after.time - before.time).dt.total_seconds() <= LOST_CELL_S
    count = (soon & (before.callsign == after.callsign) & (before.status == after.status)).sum()
    if not count:
        return []
    return [
        f"blank statuses end a journey whose status then resumes at once (places: {count:,}), so some journeys are "
        "only pieces of a drive. Fill in the status on every row of the export"
    ]


def notes_on_sirens(rows: pd.DataFrame, selected: Bools, run: Ints, settings: SelectionSettings) -> list[str]:
    """Crews who sound the siren only at junctions would leave nothing but fragments of their drives."""
    if "siren" not in rows or not settings.siren_on or not has_status_or_incident(rows):
        return []
    drive = number_runs(rows, ignoring_siren(settings))
    runs_by_drive = pd.Series(run[selected]).groupby(drive[selected]).nunique()
    if runs_by_drive.empty or (runs_by_drive > 1).mean() <= _BROKEN_DRIVE_SHARE:
        return []
    return [
        "the siren goes off and on again within over a tenth of the drives, and each stretch with it on is a journey. "
        "To keep those drives whole, set selection.siren_on: []"
    ]
