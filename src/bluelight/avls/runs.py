"""Put a log in each vehicle's own order, and find its runs: the stretches over which its labels do not change."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints, run_starts
from bluelight.avls.intervals import count_intervals
from bluelight.avls.journeys import GivenBy, SelectionSettings, among, has_column, order_sent, sorted_codes
from bluelight.avls.trails import usual_interval_s
from bluelight.files.columns import plain
from bluelight.files.times import epoch_seconds
from bluelight.network.projection import great_circle_m

TEXT_LABELS = ("status", "incident_id", "siren", "category", "vehicle_type")
DESTINATION = ("dest_lat", "dest_lon")
LOST_CELL_S = 150  # a blank label is taken for a lost cell if the rows on either side are this close in time
_SAME_DESTINATION_M = 100
_MISSED_FIX_INTERVALS = 1.5  # a step of this many usual intervals has missed a fix
_BLANK = -1  # pandas's code for a blank cell


class Says(NamedTuple):
    """By row, what its file says of the vehicle's work. Where a file says nothing, the vehicle's stops must tell."""

    status: Bools
    job: Bools  # an incident or a destination
    siren: Bools

    @property
    def nothing(self) -> Bools:
        return ~(self.status | self.job | self.siren)


class Sorting(NamedTuple):
    order: Ints
    vehicle: Ints  # in that order, like the next
    time_s: Floats


def what_files_say(rows: pd.DataFrame, settings: SelectionSettings, given_by: GivenBy | None = None) -> Says:
    job = has_column(rows, "incident_id", given_by) | has_column(rows, "dest_lat", given_by)
    if settings.shape in ("incidents", "missions") and "incident_id" not in rows:
        job = np.ones(len(rows), dtype=bool)  # the user says that each callsign is one job
    siren = has_column(rows, "siren", given_by) if settings.siren_on else np.zeros(len(rows), dtype=bool)
    return Says(status=has_column(rows, "status", given_by), job=job, siren=siren)


def by_vehicle_and_time(rows: pd.DataFrame) -> Sorting:
    vehicle = sorted_codes(rows.callsign)
    time_s = epoch_seconds(rows.time)
    order = np.lexsort((order_sent(vehicle, time_s), time_s, vehicle))
    return Sorting(order, vehicle[order], time_s[order])


def in_driving_order(rows: pd.DataFrame, settings: SelectionSettings) -> pd.DataFrame:
    """The rows by vehicle and time, under their own index."""
    if settings.shape == "trace":
        rows = rows.drop(columns="incident_id", errors="ignore")
    rows = rows.astype(dict.fromkeys(rows.filter(["callsign", *TEXT_LABELS]), "category"))
    order, vehicle, time_s = by_vehicle_and_time(rows)
    new_moment = run_starts(vehicle, time_s)
    if not new_moment.all():
        order = order[_old_label_first(_label_codes(rows.iloc[order], settings), new_moment, vehicle)]
    return _with_lost_cells_filled(rows.iloc[order], vehicle, time_s)


def _old_label_first(label: Ints, new_moment: Bools, vehicle: Ints) -> Ints:
    """The order in which, of rows with one stamp, those that keep the label of the row before them come first.

    A change of label may share its second with the last row before it, which a file can list either way round.
    """
    moment = np.cumsum(new_moment) - 1
    first_row = np.flatnonzero(new_moment)
    has_new_label = label != label[first_row[moment] - 1]
    # No row comes before a vehicle's first stamp, so there the new label is the one that goes on.
    opening = np.flatnonzero(run_starts(vehicle)[first_row][moment])
    after = np.append(first_row[1:], -1)[moment[opening]]
    has_new_label[opening] = (after >= 0) & (vehicle[after] == vehicle[opening]) & (label[after] == label[opening])
    return np.lexsort((has_new_label, moment))


def _with_lost_cells_filled(rows: pd.DataFrame, vehicle: Ints, time_s: Floats) -> pd.DataFrame:
    """One blank cell between two that agree is no change of label."""
    close = (vehicle[:-2] == vehicle[2:]) & (time_s[2:] - time_s[:-2] <= LOST_CELL_S)
    filled = {}
    for name in rows.filter(TEXT_LABELS):
        code = rows[name].cat.codes.to_numpy(copy=True)
        lost = 1 + np.flatnonzero(close & (code[1:-1] == _BLANK) & (code[:-2] == code[2:]))
        code[lost] = code[lost - 1]
        filled[name] = pd.Categorical.from_codes(code, dtype=rows[name].dtype)
    return rows.assign(**filled)


def number_runs(
    rows: pd.DataFrame, settings: SelectionSettings, *, selected: Bools | None = None, usual_s: float | None = None
) -> Ints:
    """For rows in driving order, the number of each one's run. Silences are not looked at.

    `usual_s` is the whole log's usual interval within a run, if `rows` are only a part of it.
    """
    vehicle, label = _vehicles_and_labels(rows, settings, selected)
    starts = run_starts(vehicle, label)
    run = np.cumsum(starts) - 1
    if "incident_id" not in rows or rows.empty:
        return run
    if usual_s is None:
        usual_s = usual_interval_s(epoch_seconds(rows.time), starts)
    return _rejoin_overlapping_incidents(rows, starts, vehicle, label, usual_s)[run]


def count_intervals_in_runs(
    rows: pd.DataFrame, settings: SelectionSettings, *, selected: Bools | None = None
) -> Counter[float]:
    return count_intervals(epoch_seconds(rows.time), run_starts(*_vehicles_and_labels(rows, settings, selected)))


def _vehicles_and_labels(rows: pd.DataFrame, settings: SelectionSettings, selected: Bools | None) -> tuple[Ints, Ints]:
    label = _label_codes(rows, settings)
    if selected is not None:
        label = np.where(selected, label, _BLANK)
    return sorted_codes(rows.callsign), label


def _rejoin_overlapping_incidents(
    rows: pd.DataFrame, starts: Bools, vehicle: Ints, label: Ints, usual_s: float
) -> Ints:
    """By run, the earliest run of which it is the continuation, or else itself.

    Where two incidents of one callsign overlap in time, their rows alternate, yet neither has missed a fix.
    """
    time_s = epoch_seconds(rows.time)
    incident = rows.incident_id.cat.codes.to_numpy()
    by_incident = np.lexsort((incident[starts], vehicle[starts]))  # the runs, with those of an incident together
    first_row = np.flatnonzero(starts)[by_incident]
    last_row = np.flatnonzero(np.roll(starts, -1))[by_incident]

    continues = ~run_starts(vehicle[first_row], label[first_row]) & (incident[first_row] != _BLANK)
    since_last_run_s = time_s[first_row[1:]] - time_s[last_row[:-1]]
    continues[1:] &= since_last_run_s < _MISSED_FIX_INTERVALS * usual_s

    opening_runs = by_incident[~continues]
    joined_to = np.empty(len(by_incident), dtype=np.int64)
    joined_to[by_incident] = opening_runs[np.cumsum(~continues) - 1]
    return joined_to


def _label_codes(rows: pd.DataFrame, settings: SelectionSettings) -> Ints:
    """By row, a number that changes whenever the status, incident, siren or destination does."""
    columns = []
    if "status" in rows:
        columns.append(_status_codes(rows.status))
    if "incident_id" in rows:
        columns.append(rows.incident_id.cat.codes.to_numpy())
    elif "dest_lat" in rows:
        columns.append(with_mission_numbers(rows, settings).mission.to_numpy())
    if "siren" in rows and settings.siren_on:
        columns.append(np.where(among(rows.siren, settings.siren_on), 1, 0))
    # Each column is one digit of the number. Its codes begin at -1, for a blank, so the digit is the code plus one.
    label = np.zeros(len(rows), dtype=np.int64)
    for codes in columns:
        base = int(codes.max(initial=0)) + 2
        label = label * base + codes + 1
    return label


def _status_codes(status: pd.Series) -> Ints:
    """The spellings of one status share a code."""
    spellings = np.array([plain(name) for name in status.cat.categories], dtype=object)
    shared_code, _ = pd.factorize(spellings)
    return np.append(shared_code, _BLANK)[status.cat.codes]  # a blank's code, -1, picks the last


def with_mission_numbers(rows: pd.DataFrame, settings: SelectionSettings) -> pd.DataFrame:
    """A mission begins with a new destination or, since two may go to one address, after a silence.

    A destination holds until its vehicle's next one, and a small correction to it is none.
    """
    if "dest_lat" not in rows or "incident_id" in rows or "mission" in rows:
        return rows
    vehicle = sorted_codes(rows.callsign)
    place = rows.reindex(columns=DESTINATION).groupby(vehicle).ffill()
    before = place.shift()
    moved_m = great_circle_m(before.dest_lat, before.dest_lon, place.dest_lat, place.dest_lon)
    silent_s = rows.time.diff().dt.total_seconds()
    is_first_given = place.dest_lat.notna() & before.dest_lat.isna()
    begins_mission = (moved_m > _SAME_DESTINATION_M) | is_first_given | (silent_s > settings.scene_s)
    return rows.assign(mission=np.cumsum(np.asarray(begins_mission) | run_starts(vehicle)))
