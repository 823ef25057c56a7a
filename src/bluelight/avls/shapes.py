"""Find the blue-light journeys in a log of any shape. docs/journeys.md has the rules."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Ints
from bluelight.avls.cutting import Outside, cut_runs
from bluelight.avls.journeys import SelectionSettings, count_reasons, select_rows
from bluelight.avls.logs import LOG_NAMES
from bluelight.avls.missions import filter_missions
from bluelight.avls.notes import notes_on_blank_statuses, notes_on_filled_cells, notes_on_guessed_ends, notes_on_sirens
from bluelight.avls.pinning import pin_to_activations
from bluelight.avls.runs import Says, in_driving_order, number_runs, what_files_say
from bluelight.avls.starts import was_moving
from bluelight.avls.traces import movements_in_log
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
    pinned = pin_to_activations(ordered)
    selected, not_selected, notes = select_rows(pinned, settings)
    says = what_files_say(pinned, settings)
    # Runs are found among all rows, so that a row that is not selected still parts the two beside it.
    run = number_runs(pinned, settings, selected=selected)

    fixes, outside = _cut_selected_runs(pinned, selected, run, says, settings)
    if shape == "missions":
        fixes, filtered = filter_missions(fixes, settings, network)
        outside |= filtered

    notes += notes_on_filled_cells(rows, ordered)
    notes += notes_on_guessed_ends(pinned, says)
    notes += notes_on_blank_statuses(pinned, selected)
    notes += notes_on_sirens(pinned, selected, run, settings)

    movements = pd.DataFrame()
    if shape == "trace" and stations is not None:
        movements = movements_in_log(pinned, settings, stations, stations[:0] if hospitals is None else hospitals)
    return Selection(fixes=fixes, not_selected=not_selected, outside=outside, notes=notes, movements=movements)


def _cut_selected_runs(
    rows: pd.DataFrame, selected: Bools, run: Ints, says: Says, settings: SelectionSettings
) -> tuple[pd.DataFrame, dict[str, int]]:
    """The journeys' fixes, and how many selected rows are in no journey for each reason."""
    row = np.flatnonzero(selected)
    row = row[np.argsort(run[row], kind="stable")]
    fixes = rows.iloc[row].assign(journey=run[row])
    cuts = cut_runs(fixes, says.at(row), settings)

    under_way = np.ones(len(fixes), dtype=bool)  # unless the log shows the vehicle being sent from rest
    under_way[cuts.sent] = was_moving(rows, row[cuts.sent], look_ahead=shape_of(rows, settings) == "missions")
    fixes = fixes.filter(LOG_NAMES).assign(journey=np.cumsum(cuts.starts) - 1, under_way=under_way)
    in_journeys = fixes[cuts.outside == Outside.NO].reset_index(drop=True)
    return in_journeys, count_reasons(cuts.outside, Outside)
