"""What must be judged from a whole log before any group of its vehicles can be cut into journeys."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Ints
from bluelight.avls.cutting import count_jobs, jobs_outlast_their_drives
from bluelight.avls.intervals import median_interval_s
from bluelight.avls.journeys import GivenBy, SelectionSettings, apply_filters, ignoring_siren
from bluelight.avls.notes import siren_may_break_drives
from bluelight.avls.runs import Says, count_intervals_in_runs, number_runs, what_files_say
from bluelight.avls.vehicle_groups import Groups, add_counts, each_group


@dataclass(frozen=True)
class Habits:
    given_by: GivenBy
    run_interval_s: float  # the usual time between two rows of a run
    drive_interval_s: float  # the same, with the siren and the filters ignored
    jobs_outlast_drives: bool = False


class SelectedRuns(NamedTuple):
    row: Ints  # by fix, its place among the rows
    fixes: pd.DataFrame  # in order of run and time, with the run's number as `journey`
    says: Says  # by fix


class _Survey(NamedTuple):
    run_intervals: Counter[float]
    drive_intervals: Counter[float]
    has_jobs_alone: bool  # some selected row has an incident or a destination, and no status


def learn_habits(groups: Groups, given_by: GivenBy, settings: SelectionSettings) -> Habits:
    """For groups in driving order."""
    surveys = list(each_group("Surveying rows", lambda number: _survey(groups[number], given_by, settings), groups))
    habits = Habits(
        given_by=given_by,
        run_interval_s=median_interval_s(add_counts(survey.run_intervals for survey in surveys)),
        drive_interval_s=median_interval_s(add_counts(survey.drive_intervals for survey in surveys)),
    )
    if not any(survey.has_jobs_alone for survey in surveys):
        return habits

    def count_jobs_of(number: int) -> Counter[str]:
        rows = groups[number]
        runs = find_selected_runs(rows, apply_filters(rows, settings, given_by).keep, habits, settings)
        return count_jobs(runs.fixes, runs.says, settings)

    jobs = add_counts(each_group("Finding scenes", count_jobs_of, groups))
    return replace(habits, jobs_outlast_drives=jobs_outlast_their_drives(jobs))


def find_selected_runs(
    rows: pd.DataFrame, selected: Bools, habits: Habits, settings: SelectionSettings
) -> SelectedRuns:
    # Runs are found among all rows, so that a row that is not selected still parts the two beside it.
    run = number_runs(rows, settings, selected=selected, usual_s=habits.run_interval_s)
    row = np.flatnonzero(selected)
    row = row[np.argsort(run[row], kind="stable")]
    fixes = rows.iloc[row].assign(journey=run[row])
    return SelectedRuns(row, fixes, what_files_say(fixes, settings, habits.given_by))


def _survey(rows: pd.DataFrame, given_by: GivenBy, settings: SelectionSettings) -> _Survey:
    selected = apply_filters(rows, settings, given_by).keep
    says = what_files_say(rows, settings, given_by)
    survey = _Survey(Counter(), Counter(), has_jobs_alone=bool((selected & says.job & ~says.status).any()))
    if "incident_id" in rows:  # the intervals serve only to tell whether incidents overlap
        survey.run_intervals.update(count_intervals_in_runs(rows, settings, selected=selected))
        if siren_may_break_drives(rows, settings):
            survey.drive_intervals.update(count_intervals_in_runs(rows, ignoring_siren(settings)))
    return survey
