"""Keep a journey that crosses the midnight between two months whole, in the month in which it began."""

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Ints, run_starts, spans
from bluelight.avls.journeys import SelectionSettings, has_column
from bluelight.avls.runs import in_driving_order, number_runs, what_files_say
from bluelight.avls.stops import STANDING_M, find_stops
from bluelight.avls.trails import to_trails
from bluelight.avls.validation import superseded

REACH = pd.Timedelta(hours=3)  # on either side of the midnight
SETTINGS_USED = {"shape", "siren_on", "split_gap_s", "stop_s"}


def carried_over(rows: pd.DataFrame, midnight: pd.Timestamp, settings: SelectionSettings) -> Bools:
    """Of the rows around a midnight, those after it that continue what their vehicle was doing before it.

    Which codes are selected plays no part, so that choosing others moves no row between months.
    """
    rows = rows.reset_index(drop=True)
    has_position = (rows.lat != 0) | (rows.lon != 0)
    sound = rows.problem.isna() & ~superseded(rows) & has_position
    continuing = _continuing_fixes(rows[sound], midnight, settings)

    # Bad and repeated rows go with the good ones around them, to be counted beside them.
    until_by_callsign = continuing.groupby(continuing.callsign.astype("str")).time.max()
    until = until_by_callsign.reindex(rows.callsign.astype("str")).set_axis(rows.index)
    beside = ~sound & (rows.time >= midnight) & (rows.time <= until)
    return rows.index.isin(continuing.index) | beside.to_numpy()


def _continuing_fixes(rows: pd.DataFrame, midnight: pd.Timestamp, settings: SelectionSettings) -> pd.DataFrame:
    fixes = in_driving_order(rows, settings)
    fixes = fixes.assign(journey=number_runs(fixes, settings)).sort_values("journey", kind="stable")
    stretch = np.cumsum(_breaks(fixes, settings), dtype=np.int64)
    is_before = (fixes.time < midnight).to_numpy()
    began_before = np.isin(stretch, stretch[is_before])
    between_incidents = has_column(fixes, "incident_id") & fixes.reindex(columns=["incident_id"]).incident_id.isna()
    return fixes[began_before & ~is_before & ~between_incidents & ~_last_two_standing(fixes, stretch)]


def _last_two_standing(fixes: pd.DataFrame, stretch: Ints) -> Bools:
    """The last two fixes of each stretch that has a status and ends with three in one spot.

    They stay in the new month, to show that its first journey began at rest. Cleaning would trim them off the old one.
    """
    trails = to_trails(fixes)
    starts = run_starts(stretch)
    first = np.flatnonzero(starts)
    last = np.flatnonzero(np.roll(starts, -1))
    last = last[last - first >= 2]
    spread_m = np.maximum(trails.metres_between(last, last - 1), trails.metres_between(last, last - 2))
    last = last[(spread_m < STANDING_M) & has_column(fixes, "status")[last]]
    return np.isin(np.arange(len(fixes)), [last, last - 1])


def _breaks(fixes: pd.DataFrame, settings: SelectionSettings) -> Bools:
    """The fixes that surely belong to another journey than the fix before."""
    trails = to_trails(fixes)
    says = what_files_say(fixes, settings)
    breaks = run_starts(fixes.journey.to_numpy())
    # A job's rows stay together over any silence, or those after its scene would pass for another drive to one.
    breaks[1:] |= (np.diff(trails.time_s) > settings.split_gap_s) & ~says.job[1:]
    stops = find_stops(trails, longer_than_s=settings.stop_s)
    standing = spans(stops.arrives + 1, stops.leaves - stops.arrives)
    breaks[standing] |= says.nothing[standing]
    return breaks
