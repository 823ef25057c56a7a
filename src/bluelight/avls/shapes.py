"""Find the blue-light journeys in a log of any shape. docs/journeys.md has the rules."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.avls.cutting import Outside, cut_runs
from bluelight.avls.habits import Habits, SelectedRuns, find_selected_runs, learn_habits
from bluelight.avls.journeys import (
    Codes,
    SelectionSettings,
    apply_filters,
    count_filtered_codes,
    count_reasons,
    describe_removed,
    ignoring_siren,
    notes_on_skipped_filters,
    notes_on_unwanted_codes,
)
from bluelight.avls.logs import LOG_NAMES
from bluelight.avls.missions import filter_missions
from bluelight.avls.notes import count_broken_drives, count_guesses, notes_on_guesses, siren_may_break_drives
from bluelight.avls.ordering import put_in_order
from bluelight.avls.runs import number_runs, what_files_say
from bluelight.avls.starts import was_moving
from bluelight.avls.traces import movements_in_groups
from bluelight.avls.vehicle_groups import Groups, add_counts, each_group
from bluelight.network.roads import RoadNetwork


@dataclass(frozen=True, eq=False)
class SelectionReport:
    not_selected: dict[str, int]  # rows, by reason
    outside: dict[str, int]  # rows that are selected but in no journey, by reason
    notes: list[str]
    movements: pd.DataFrame  # of a trace with known stations; else empty

    @property
    def removed(self) -> dict[str, int]:
        return self.not_selected | self.outside


@dataclass(frozen=True, eq=False)
class Selection(SelectionReport):
    fixes: pd.DataFrame  # in order of journey and time. A journey's first fix says whether it began `under_way`


class _Counts(NamedTuple):
    """Of one group of vehicles."""

    codes: Codes
    not_selected: Codes
    outside: dict[str, int]
    guesses: Counter[str]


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
    groups = [rows]
    shape = shape_of(rows, settings)
    report = select_in_groups(groups, shape, settings, network, stations=stations, hospitals=hospitals)
    return Selection(fixes=groups[0], **vars(report))


def select_in_groups(
    groups: Groups,
    shape: str,
    settings: SelectionSettings,
    network: RoadNetwork,
    *,
    stations: pd.DataFrame | None,
    hospitals: pd.DataFrame | None,
) -> SelectionReport:
    """Replace each group's rows by the fixes of its journeys, which each group numbers for itself."""
    given_by, filled_cells = put_in_order(groups, settings)
    habits = learn_habits(groups, given_by, settings)
    movements = pd.DataFrame()
    if shape == "trace" and stations is not None:
        hospitals = stations[:0] if hospitals is None else hospitals
        movements = movements_in_groups(groups, given_by, settings, stations, hospitals)

    def cut_group(number: int) -> _Counts:
        groups[number], counts = _cut_into_journeys(groups[number], shape, habits, settings, network)
        return counts

    parts = list(each_group("Cutting journeys", cut_group, groups))
    not_selected = add_counts(part.not_selected for part in parts)
    notes = notes_on_skipped_filters(not_selected, settings)
    notes += notes_on_unwanted_codes(add_counts(part.codes for part in parts), settings)
    notes += notes_on_guesses(filled_cells, add_counts(part.guesses for part in parts))
    outside = dict(add_counts(part.outside for part in parts))
    return SelectionReport(describe_removed(not_selected), outside, notes, movements)


def _cut_into_journeys(
    rows: pd.DataFrame, shape: str, habits: Habits, settings: SelectionSettings, network: RoadNetwork
) -> tuple[pd.DataFrame, _Counts]:
    selected, not_selected = apply_filters(rows, settings, habits.given_by)
    runs = find_selected_runs(rows, selected, habits, settings)
    fixes, outside = _cut_selected_runs(rows, runs, habits, settings, look_ahead=shape == "missions")
    if shape == "missions":
        fixes, filtered = filter_missions(fixes, settings, network)
        outside |= filtered

    guesses = count_guesses(rows, selected, what_files_say(rows, settings, habits.given_by))
    if siren_may_break_drives(rows, settings):
        drive = number_runs(rows, ignoring_siren(settings), usual_s=habits.drive_interval_s)
        guesses.update(count_broken_drives(runs.fixes.journey.to_numpy(), drive[runs.row]))
    return fixes, _Counts(count_filtered_codes(rows), not_selected, outside, guesses)


def _cut_selected_runs(
    rows: pd.DataFrame, runs: SelectedRuns, habits: Habits, settings: SelectionSettings, *, look_ahead: bool
) -> tuple[pd.DataFrame, dict[str, int]]:
    """The journeys' fixes, and how many selected rows are in no journey for each reason."""
    cuts = cut_runs(runs.fixes, runs.says, settings, jobs_outlast_drives=habits.jobs_outlast_drives)
    under_way = np.ones(len(runs.fixes), dtype=bool)  # unless the log shows the vehicle being sent from rest
    under_way[cuts.sent] = was_moving(rows, runs.row[cuts.sent], look_ahead=look_ahead)
    fixes = runs.fixes.filter(LOG_NAMES).assign(journey=np.cumsum(cuts.starts) - 1, under_way=under_way)
    in_journeys = fixes[cuts.outside == Outside.NO].reset_index(drop=True)
    return in_journeys, count_reasons(cuts.outside, Outside)
