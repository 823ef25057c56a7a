"""Cut runs of selected rows into journeys, at their silences and stops. docs/journeys.md has the rules."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Ints, owners, run_starts, spans
from bluelight.avls.journeys import SelectionSettings
from bluelight.avls.runs import Says
from bluelight.avls.stops import WANDER_M, Stops, find_stops
from bluelight.avls.trails import Trails, to_trails

_PARKING_M = 200  # a vehicle that gets no further than this between two stops has made no journey


class Outside(IntEnum):
    """Why a selected row is in no journey."""

    NO = 0
    STANDING_BETWEEN_JOURNEYS = 1
    AFTER_THE_ARRIVAL = 2
    PARKING = 3


class Cuts(NamedTuple):
    """By fix."""

    starts: Bools  # the fix begins a journey, unless it is outside any
    outside: Ints
    sent: Bools  # the log shows the vehicle being sent here, and not merely moving off


def cut_runs(fixes: pd.DataFrame, says: Says, settings: SelectionSettings) -> Cuts:
    """`fixes` are in order of run and time, with the run's number as `journey`."""
    trails = to_trails(fixes)
    starts = run_starts(fixes.journey.to_numpy())
    starts[1:] |= np.diff(trails.time_s) > settings.split_gap_s
    cuts = Cuts(starts, np.zeros(len(fixes), dtype=np.int8), starts & ~says.nothing)

    knows_arrival = says.status.copy()
    if "dispatched" in fixes:
        knows_arrival &= ~(fixes.dispatched.notna() & fixes.arrived.isna()).to_numpy()
    stops = find_stops(trails, longer_than_s=settings.stop_s)
    _cut_at_stops(cuts, trails, ~says.status & ~says.job, settings)
    _end_at_scene(cuts, trails, stops, says.job & ~knows_arrival, settings)
    _end_before_late_press(cuts, trails, stops, knows_arrival)
    _cut_where_parked_in_silence(cuts, trails, says.status & ~says.job, settings)
    return cuts


def _cut_at_stops(cuts: Cuts, trails: Trails, applies: Bools, settings: SelectionSettings) -> None:
    """With no status and no job, a journey is the driving between two stops."""
    if not applies.any():
        return
    stops = find_stops(trails, longer_than_s=settings.stop_s, any_at_ends=True)
    stood_s = trails.time_s[stops.leaves] - trails.time_s[stops.arrives]
    is_turnout = cuts.sent[stops.arrives] & (stood_s <= settings.scene_s)  # the siren went on, then it left
    cutting = applies[stops.arrives] & ~is_turnout
    arrives, leaves = stops.arrives[cutting], stops.leaves[cutting]
    cuts.starts[leaves] = True
    cuts.outside[spans(arrives + 1, leaves - arrives - 1)] = Outside.STANDING_BETWEEN_JOURNEYS

    head = np.flatnonzero(cuts.starts)
    first = np.append(head, len(cuts.starts))
    considered = np.flatnonzero(applies & (cuts.outside == Outside.NO))
    journey = owners(first)[considered]
    furthest_m = np.zeros(len(head))
    np.maximum.at(furthest_m, journey, trails.metres_between(considered, head[journey]))
    cuts.outside[considered[furthest_m[journey] < _PARKING_M]] = Outside.PARKING


def _end_at_scene(cuts: Cuts, trails: Trails, stops: Stops, applies: Bools, settings: SelectionSettings) -> None:
    """With a job but no word of the arrival, the scene is the first long stop away from the start."""
    run = np.searchsorted(trails.first, stops.arrives, side="right") - 1
    is_long = trails.time_s[stops.leaves] - trails.time_s[stops.arrives] > settings.scene_s
    has_left = trails.metres_between(stops.arrives, trails.first[run]) > WANDER_M
    candidates = np.flatnonzero(applies[stops.arrives] & is_long & has_left)
    scenes = candidates[run_starts(run[candidates])]
    after = stops.arrives[scenes] + 1
    cuts.outside[spans(after, trails.first[run[scenes] + 1] - after)] = Outside.AFTER_THE_ARRIVAL


def _end_before_late_press(cuts: Cuts, trails: Trails, stops: Stops, applies: Bools) -> None:
    """A stop that lasts until the status changes is time on scene, before the crew pressed the button."""
    late = applies[stops.arrives] & np.isin(stops.leaves + 1, trails.first) & ~np.isin(stops.arrives, trails.first)
    arrives, leaves = stops.arrives[late], stops.leaves[late]
    cuts.outside[spans(arrives + 1, leaves - arrives)] = Outside.AFTER_THE_ARRIVAL


def _cut_where_parked_in_silence(cuts: Cuts, trails: Trails, applies: Bools, settings: SelectionSettings) -> None:
    """With no incident to say that it is the same job, a vehicle that was parked and silent has begun another."""
    resumed = 1 + np.flatnonzero((np.diff(trails.time_s) > settings.scene_s) & applies[1:])
    parked = trails.metres_between(resumed - 1, resumed) < WANDER_M
    cuts.starts[resumed[parked]] = True
    cuts.sent[resumed[parked]] = True
