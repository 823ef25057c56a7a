"""Cut runs of selected rows into journeys, at their silences and stops. docs/journeys.md has the rules."""

from collections import Counter
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Ints, run_starts, spans
from bluelight.avls.journeys import SelectionSettings
from bluelight.avls.runs import Says
from bluelight.avls.stops import WANDER_M, Stops, find_stops
from bluelight.avls.trails import Trails, to_trails

_PARKING_M = 200  # a vehicle that gets no further than this between two stops has made no journey
_SCENE_SHARE = 0.25  # of jobs; hold-ups as long as a scene are far rarer than this


class Outside(IntEnum):
    """Why a selected row is in no journey."""

    NO = 0
    STANDING_BETWEEN_JOURNEYS = 1
    AFTER_THE_ARRIVAL = 2
    PARKING = 3


class Cuts(NamedTuple):
    """By fix."""

    starts: Bools  # the fix begins a journey, unless it is outside any
    outside: Ints  # an `Outside`
    sent: Bools  # the log shows the vehicle being sent here, and not merely moving off


def cut_runs(fixes: pd.DataFrame, says: Says, settings: SelectionSettings, *, jobs_outlast_drives: bool) -> Cuts:
    """`fixes` are in order of run and time, with the run's number as `journey`."""
    trails = to_trails(fixes)
    starts = run_starts(fixes.journey.to_numpy())
    starts[1:] |= np.diff(trails.time_s) > settings.split_gap_s
    cuts = Cuts(starts=starts, outside=np.zeros(len(fixes), dtype=np.int8), sent=starts & ~says.nothing)

    times = fixes.reindex(columns=["dispatched", "arrived"])
    open_activation = (times.dispatched.notna() & times.arrived.isna()).to_numpy()
    job_alone = says.job & ~says.status
    status_alone = says.status & ~says.job
    neither = ~says.status & ~says.job
    stops = find_stops(trails, longer_than_s=settings.stop_s)
    scenes = _first_long_stops(trails, stops, settings)

    if neither.any():
        _cut_at_stops(cuts, trails, neither, settings)
        _leave_out_parking(cuts, trails, neither)
    _end_at(cuts, trails, scenes[open_activation[scenes]])
    if jobs_outlast_drives:
        _end_at(cuts, trails, scenes[job_alone[scenes]])
    _end_at(cuts, trails, _late_presses(trails, stops, says.status & ~open_activation))
    _cut_where_parked_in_silence(cuts, trails, status_alone, settings)
    return cuts


def _cut_at_stops(cuts: Cuts, trails: Trails, applies: Bools, settings: SelectionSettings) -> None:
    """With no status and no job, a journey is the driving between two stops."""
    stops = find_stops(trails, longer_than_s=settings.stop_s, any_at_ends=True)
    stood_s = trails.time_s[stops.leaves] - trails.time_s[stops.arrives]
    is_turnout = cuts.sent[stops.arrives] & (stood_s <= settings.scene_s)  # the siren went on, then it left
    cutting = applies[stops.arrives] & ~is_turnout
    arrives = stops.arrives[cutting]
    leaves = stops.leaves[cutting]
    cuts.starts[leaves] = True
    cuts.outside[spans(arrives + 1, leaves - arrives - 1)] = Outside.STANDING_BETWEEN_JOURNEYS


def _leave_out_parking(cuts: Cuts, trails: Trails, applies: Bools) -> None:
    first_fix = np.flatnonzero(cuts.starts)
    considered = np.flatnonzero(applies & (cuts.outside == Outside.NO))
    journey = np.cumsum(cuts.starts)[considered] - 1
    furthest_m = np.zeros(len(first_fix))
    np.maximum.at(furthest_m, journey, trails.metres_between(considered, first_fix[journey]))
    cuts.outside[considered[furthest_m[journey] < _PARKING_M]] = Outside.PARKING


def _first_long_stops(trails: Trails, stops: Stops, settings: SelectionSettings) -> Ints:
    """For each run that has one, the fix at which it reaches a long stop away from its start."""
    run = np.searchsorted(trails.first, stops.arrives, side="right") - 1
    is_long = trails.time_s[stops.leaves] - trails.time_s[stops.arrives] > settings.scene_s
    has_left = trails.metres_between(stops.arrives, trails.first[run]) > WANDER_M
    may_be_scene = is_long & has_left
    first_in_run = run_starts(run[may_be_scene])
    return stops.arrives[may_be_scene][first_in_run]


def count_jobs(fixes: pd.DataFrame, says: Says, settings: SelectionSettings) -> Counter[str]:
    """Of the runs that have a job and no status. `fixes` are as for `cut_runs`."""
    trails = to_trails(fixes)
    job_alone = says.job & ~says.status
    scenes = _first_long_stops(trails, find_stops(trails, longer_than_s=settings.stop_s), settings)
    return Counter(jobs=int(job_alone[trails.first[:-1]].sum()), jobs_with_scenes=int(job_alone[scenes].sum()))


def jobs_outlast_their_drives(counts: Counter[str]) -> bool:
    """Some logs keep an incident's id until the crew is free, and then most jobs hold a long stop: the scene.

    Others end the id with the drive, and their few long stops are hold-ups.
    """
    return counts["jobs_with_scenes"] >= _SCENE_SHARE * counts["jobs"]


def _late_presses(trails: Trails, stops: Stops, applies: Bools) -> Ints:
    """A stop that lasts until the status changes is time on scene, before the crew pressed the button."""
    closes_run = np.isin(stops.leaves + 1, trails.first)
    opens_run = np.isin(stops.arrives, trails.first)
    return stops.arrives[applies[stops.arrives] & closes_run & ~opens_run]


def _end_at(cuts: Cuts, trails: Trails, arrivals: Ints) -> None:
    run_ends = trails.first[np.searchsorted(trails.first, arrivals, side="right")]
    cuts.outside[spans(arrivals + 1, run_ends - arrivals - 1)] = Outside.AFTER_THE_ARRIVAL


def _cut_where_parked_in_silence(cuts: Cuts, trails: Trails, applies: Bools, settings: SelectionSettings) -> None:
    """With no incident to say that it is the same job, a vehicle that was parked and silent has begun another."""
    resumed = 1 + np.flatnonzero((np.diff(trails.time_s) > settings.scene_s) & applies[1:])
    parked = trails.metres_between(resumed - 1, resumed) < WANDER_M
    cuts.starts[resumed[parked]] = True
    cuts.sent[resumed[parked]] = True
