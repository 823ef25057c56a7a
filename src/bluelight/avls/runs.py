"""Put a log in each vehicle's own order, and find its runs: the stretches over which its labels do not change."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints, run_starts
from bluelight.avls.journeys import SelectionSettings, among, has_column
from bluelight.avls.trails import usual_interval_s
from bluelight.files.columns import plain
from bluelight.files.times import epoch_seconds
from bluelight.network.projection import great_circle_m

TEXT_LABELS = ("status", "incident_id", "siren", "category", "vehicle_type")
LOST_CELL_S = 150  # the most between two rows that agree on a label which the one row between them lacks
_SAME_DESTINATION_M = 100
_BLANK = -1


class Says(NamedTuple):
    """By row, what its file says of the vehicle's work. Where a file says nothing, the vehicle's stops must tell."""

    status: Bools
    job: Bools  # an incident or a destination
    siren: Bools

    @property
    def nothing(self) -> Bools:
        return ~(self.status | self.job | self.siren)


def what_files_say(rows: pd.DataFrame, settings: SelectionSettings) -> Says:
    job = has_column(rows, "incident_id") | has_column(rows, "dest_lat")
    if settings.shape in ("incidents", "missions") and "incident_id" not in rows:
        job = np.ones(len(rows), dtype=bool)  # the user says that each callsign is one job
    siren = has_column(rows, "siren") if settings.siren_on else np.zeros(len(rows), dtype=bool)
    return Says(has_column(rows, "status"), job, siren)


def in_driving_order(rows: pd.DataFrame, settings: SelectionSettings) -> pd.DataFrame:
    """The rows by vehicle and time, under their own index."""
    if settings.shape == "trace":
        rows = rows.drop(columns="incident_id", errors="ignore")
    rows = rows.astype(dict.fromkeys(rows.filter(["callsign", *TEXT_LABELS]), "category"))
    vehicle = _codes(rows.callsign)
    time_s = epoch_seconds(rows.time)
    order = np.lexsort((time_s, vehicle))
    vehicle = vehicle[order]
    time_s = time_s[order]
    # A change of label may share its second with the last row before it, which a file can list either way round.
    new_moment = run_starts(vehicle, time_s)
    if not new_moment.all():
        label = _label_codes(rows.iloc[order], settings)
        moment = np.cumsum(new_moment) - 1
        row_before_moment = np.flatnonzero(new_moment)[moment] - 1
        order = order[np.lexsort((label != label[row_before_moment], moment))]
    return _with_lost_cells_filled(rows.iloc[order], vehicle, time_s)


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


def number_runs(rows: pd.DataFrame, settings: SelectionSettings, *, selected: Bools | None = None) -> Ints:
    """For rows in driving order, the number of each one's run. Silences are not looked at."""
    vehicle = _codes(rows.callsign)
    label = _label_codes(rows, settings)
    if selected is not None:
        label = np.where(selected, label, _BLANK)
    starts = run_starts(vehicle, label)
    run = np.cumsum(starts) - 1
    if "incident_id" not in rows or rows.empty:
        return run

    # Where two incidents of one callsign overlap in time, their rows alternate, yet neither has missed a fix.
    time_s = epoch_seconds(rows.time)
    head = np.flatnonzero(starts)
    tail = np.append(head[1:], len(rows)) - 1
    incident = rows.incident_id.cat.codes.to_numpy()[head]
    order = np.lexsort((incident, vehicle[head]))
    head, tail, incident = head[order], tail[order], incident[order]
    resumes = ~run_starts(vehicle[head], label[head]) & (incident != _BLANK)
    resumes[1:] &= time_s[head[1:]] - time_s[tail[:-1]] < 1.5 * usual_interval_s(time_s, starts)
    joined_to = np.empty(len(order), dtype=np.int64)
    joined_to[order] = order[~resumes][np.cumsum(~resumes) - 1]
    return joined_to[run]


def _label_codes(rows: pd.DataFrame, settings: SelectionSettings) -> Ints:
    """By row, a number that changes whenever the status, incident, siren or destination does."""
    columns = []
    if "status" in rows:
        statuses = rows.status.cat
        spelling = pd.factorize(np.array([plain(status) for status in statuses.categories], dtype=object))[0]
        columns.append(np.append(spelling, _BLANK)[statuses.codes])
    if "incident_id" in rows:
        columns.append(rows.incident_id.cat.codes.to_numpy())
    elif "dest_lat" in rows:
        columns.append(_mission_numbers(rows, settings))
    if "siren" in rows and settings.siren_on:
        columns.append(among(rows.siren, settings.siren_on).astype(np.int8))
    label = np.zeros(len(rows), dtype=np.int64)
    for column in columns:
        label = label * (int(column.max(initial=0)) + 2) + column + 1
    return label


def _mission_numbers(rows: pd.DataFrame, settings: SelectionSettings) -> Ints:
    """A mission begins with a new destination or, since two may go to one address, after a silence.

    A destination holds until the next one, and a small correction to it is none.
    """
    place = rows.reindex(columns=["dest_lat", "dest_lon"]).ffill()
    before = place.shift()
    moved_m = great_circle_m(before.dest_lat, before.dest_lon, place.dest_lat, place.dest_lon)
    silent_s = rows.time.diff().dt.total_seconds()
    return np.cumsum(np.asarray((moved_m > _SAME_DESTINATION_M) | (silent_s > settings.scene_s)))


def _codes(values: pd.Series) -> Ints:
    """Numbered in the order of the text, so that the order of a file's rows does not matter."""
    labels = values.cat
    return labels.reorder_categories(labels.categories.sort_values()).cat.codes.to_numpy()
