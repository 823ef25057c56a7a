"""Tell the user where the cutting of a log into journeys rests on a guess. The counts add up over its vehicles."""

from collections import Counter

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Ints
from bluelight.avls.journeys import SelectionSettings, has_status_or_incident
from bluelight.avls.runs import LOST_CELL_S, TEXT_LABELS, Says

_BROKEN_DRIVE_SHARE = 0.1


def count_filled_cells(as_read: pd.DataFrame, filled: pd.DataFrame) -> Counter[str]:
    """By column."""
    return Counter({name: filled[name].count() - as_read[name].count() for name in TEXT_LABELS if name in filled})


def count_guesses(rows: pd.DataFrame, selected: Bools, says: Says) -> Counter[str]:
    open_activations = (rows.dispatched.notna() & rows.arrived.isna()).sum() if "dispatched" in rows else 0
    return Counter(
        unlabelled_rows=int(says.nothing.sum()),
        rows_with_no_arrival=int(open_activations),
        breaks_at_blanks=_count_breaks_at_blank_statuses(rows, selected),
    )


def _count_breaks_at_blank_statuses(rows: pd.DataFrame, selected: Bools) -> int:
    """Several blank statuses end a journey. If the same status comes back at once, they were probably lost cells."""
    if "status" not in rows:
        return 0
    stated = np.flatnonzero(rows.status.notna())
    blanks_between = np.diff(stated) > 1
    broken = blanks_between & selected[stated[:-1]] & selected[stated[1:]]
    before = rows.iloc[stated[:-1][broken]].reset_index(drop=True)
    after = rows.iloc[stated[1:][broken]].reset_index(drop=True)
    soon = (after.time - before.time).dt.total_seconds() <= LOST_CELL_S
    return int((soon & (before.callsign == after.callsign) & (before.status == after.status)).sum())


def siren_may_break_drives(rows: pd.DataFrame, settings: SelectionSettings) -> bool:
    """Crews who sound the siren only at junctions would leave nothing but fragments of their drives."""
    return "siren" in rows and bool(settings.siren_on) and has_status_or_incident(rows)


def count_broken_drives(run: Ints, drive: Ints) -> Counter[str]:
    """By selected row, `drive` is the run that it would be in if there were no siren."""
    runs_by_drive = pd.Series(run).groupby(drive).nunique()
    return Counter(drives=len(runs_by_drive), broken_drives=int((runs_by_drive > 1).sum()))


def notes_on_guesses(filled_cells: Counter[str], counts: Counter[str]) -> list[str]:
    notes = [
        f"where a lone {name} is blank between two rows that agree, it was given theirs (rows: {filled_cells[name]:,})"
        for name in TEXT_LABELS
        if filled_cells[name]
    ]
    if counts["unlabelled_rows"]:
        notes.append(
            "a log with no status, incident or siren is cut at its stops, so all of its driving counts as blue-light"
        )
    if counts["rows_with_no_arrival"]:
        notes.append("an activation with no arrival ends at the vehicle's first stop of over selection.scene_s")
    if counts["breaks_at_blanks"]:
        notes.append(
            f"blank statuses end a journey whose status then resumes at once (places: {counts['breaks_at_blanks']:,}), "
            "so some journeys are only pieces of a drive. Fill in the status on every row of the export"
        )
    if counts["drives"] and counts["broken_drives"] / counts["drives"] > _BROKEN_DRIVE_SHARE:
        notes.append(
            "the siren goes off and on again within over a tenth of the drives, and each stretch with it on is a "
            "journey. To keep those drives whole, set selection.siren_on: []"
        )
    return notes
