"""Find the blue-light journeys in a log of any shape. docs/journeys.md has the rules."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Ints, run_starts, spans
from bluelight.avls.cutting import Outside, cut_runs
from bluelight.avls.dispatch import pin_to_activations
from bluelight.avls.journeys import SelectionSettings, among, count_reasons, group_journeys, select_rows
from bluelight.avls.logs import LOG_NAMES
from bluelight.avls.missions import filter_missions
from bluelight.avls.runs import LOST_CELL_S, TEXT_LABELS, Says, in_driving_order, number_runs, what_files_say
from bluelight.avls.starts import was_moving
from bluelight.avls.traces import extract_movements
from bluelight.network.roads import RoadNetwork


@dataclass(frozen=True, eq=False)
class Selection:
    fixes: pd.DataFrame  # in order of journey and time. A journey's first fix says whether it began `under_way`
    not_selected: dict[str, int]  # rows, by reason
    outside: dict[str, int]  # rows that are selected but in no journey, by reason
    notes: list[str]
    movements: pd.DataFrame  # of a trace with known stations; else empty

    @property
    def removed(self) -> dict[str, int]:
        return self.not_selected | self.outside


def shape_of(rows: pd.DataFrame, settings: SelectionSettings) -> str:
    if settings.shape != "auto":
        return settings.shape
    if "dest_lat" in rows:
        return "missions"
    return "trace" if "siren" in rows and "incident_id" not in rows else "incidents"


def describe_cutting(rows: pd.DataFrame, settings: SelectionSettings) -> str:
    """What ends a journey in this log, in words."""
    says = what_files_say(rows, settings)
    if says.nothing.all():
        return "there is no status, incident or siren, so every drive between two stops is a journey"
    labels = {"status": says.status, "incident or mission": says.job, "siren": says.siren}
    rule = "a journey ends at a change of " + " or ".join(name for name, said in labels.items() if said.any())
    if not says.status.any():
        rule += ", at the scene if the log runs on past it" if says.job.any() else ", at a stop"
    return f"{rule}, or at a long silence"


def select_journeys(
    rows: pd.DataFrame,
    settings: SelectionSettings,
    network: RoadNetwork,
    *,
    stations: pd.DataFrame | None = None,
    hospitals: pd.DataFrame | None = None,
) -> Selection:
    """Every row is either among the journeys' fixes or counted under a reason."""
    shape = shape_of(rows, settings)
    ordered = in_driving_order(rows, settings).reset_index(drop=True)
    filled = {name: ordered[name].count() - rows[name].count() for name in ordered.filter(TEXT_LABELS)}
    rows = pin_to_activations(ordered)
    selected, not_selected, notes = select_rows(rows, settings)
    says = what_files_say(rows, settings)
    notes += _notes_on_guesses(rows, says, filled)

    # Runs are found among all rows, so that a row that is not selected still parts the two beside it.
    run = number_runs(rows, settings, selected=selected)
    row = np.flatnonzero(selected)
    row = row[np.argsort(run[row], kind="stable")]
    fixes = rows.iloc[row].assign(journey=run[row])
    cuts = cut_runs(fixes, Says(*(said[row] for said in says)), settings)
    outside = count_reasons(cuts.outside, Outside)

    at_rest = cuts.sent.copy()
    at_rest[cuts.sent] = ~was_moving(rows, row[cuts.sent], look_ahead=shape == "missions")
    fixes = fixes.filter(LOG_NAMES).assign(journey=np.cumsum(cuts.starts) - 1, under_way=~at_rest)
    fixes = fixes[cuts.outside == Outside.NO].reset_index(drop=True)
    if shape == "missions":
        fixes, filtered = filter_missions(fixes, settings, network)
        outside |= filtered
    notes += _note_on_blank_statuses(rows, selected)
    notes += _note_on_sirens(rows, selected, run, settings)

    movements = pd.DataFrame()
    if shape == "trace" and stations is not None:
        movements = _movements(rows, settings, stations, stations[:0] if hospitals is None else hospitals)
    return Selection(fixes, not_selected, outside, notes, movements)


def _notes_on_guesses(rows: pd.DataFrame, says: Says, filled: dict[str, int]) -> list[str]:
    notes = [
        f"where a lone {name} is blank between two rows that agree, it was given theirs (rows: {count:,})"
        for name, count in filled.items()
        if count
    ]
    if says.nothing.any():
        notes.append(
            "a log with no status, incident or siren is cut at its stops, so all of its driving counts as blue-light"
        )
    if "dispatched" in rows and (rows.dispatched.notna() & rows.arrived.isna()).any():
        notes.append("an activation with no arrival ends at the vehicle's first stop of over selection.scene_s")
    return notes


def _note_on_blank_statuses(rows: pd.DataFrame, selected: Bools) -> list[str]:
    """Several blank statuses end a journey. If the same status comes back at once, they were probably lost cells."""
    if "status" not in rows:
        return []
    stated = np.flatnonzero(rows.status.notna())
    broken = (np.diff(stated) > 1) & selected[stated[:-1]] & selected[stated[1:]]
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


def _note_on_sirens(rows: pd.DataFrame, selected: Bools, run: Ints, settings: SelectionSettings) -> list[str]:
    """Crews who sound the siren only at junctions would leave nothing but fragments of their drives."""
    if "siren" not in rows or not settings.siren_on or not {"status", "incident_id"} & set(rows):
        return []
    whole = number_runs(rows, settings.model_copy(update={"siren_on": ()}))
    pieces = pd.Series(run[selected]).groupby(whole[selected]).nunique()
    if not (pieces > 1).mean() > 0.1:
        return []
    return [
        "the siren goes off and on again within over a tenth of the drives, and each stretch with it on is a journey. "
        "To keep those drives whole, set selection.siren_on: []"
    ]


def _movements(
    rows: pd.DataFrame, settings: SelectionSettings, stations: pd.DataFrame, hospitals: pd.DataFrame
) -> pd.DataFrame:
    """Whole trips, siren or not, for the trip models. A movement's `siren` was on for at least half its fixes."""
    rows = rows[select_rows(rows, settings.model_copy(update={"siren_on": ()}))[0]]
    if rows.empty:
        return pd.DataFrame()
    fixes = group_journeys(rows[run_starts(rows.callsign.cat.codes.to_numpy(), rows.time.array.asi8)])
    movements = extract_movements(fixes, stations, hospitals)
    first = movements.pop("first_fix").to_numpy()
    counts = movements.pop("last_fix").to_numpy() + 1 - first
    lit = among(fixes.siren, settings.siren_on) if "siren" in fixes else np.zeros(len(fixes), dtype=bool)
    lit_fixes = np.bincount(np.repeat(np.arange(len(first)), counts), lit[spans(first, counts)], len(first))
    return movements.assign(siren=2 * lit_fixes >= counts)
