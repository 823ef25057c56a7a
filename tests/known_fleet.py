"""A synthetic fleet whose true journeys are known, and the same driving exported in every shape of log.

Each job is a wait, a turnout, a drive along a grid of streets, a time on scene and an ordinary drive away.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from helpers import degrees, grid_ways

BLOCK_M = 200
BLOCKS = 16
WAYS = grid_ways(BLOCKS, BLOCK_M)
SPEED_MPS = 10
GPS_ERROR_M = 3
RED_LIGHT_CHANCE = 0.3  # at the first corner of a drive, if that is over 300 m away
POSITION = ["time", "callsign", "lat", "lon"]


@dataclass
class KnownFleet:
    rows: pd.DataFrame  # with every column, and `polled` false for the rows sent at a change of status
    runs: pd.DataFrame  # the blue-light journeys
    drives: pd.DataFrame  # all driving, from setting off to stopping

    def export(self, shape):
        """The log, and its table of activations or None."""
        rows = self.rows
        polls = rows.loc[rows.polled, POSITION]
        activations = self.runs[["incident_id", "callsign"]].assign(dispatched=self.runs.depart)
        on_job = rows.dropna(subset="incident_id")
        return {
            "incidents": (rows[[*POSITION, "incident_id", "status"]], None),
            "statuses": (rows[[*POSITION, "status"]], None),
            "incident ids alone": (rows[[*POSITION, "incident_id"]], None),
            "siren": (rows[POSITION].assign(siren=np.where(rows.status == "en_route", "on", "off")), None),
            "activations": (polls, activations.assign(arrived=self.runs.arrive)),
            "activations with no arrival": (polls, activations),
            "missions": (on_job[[*POSITION, "dest_lat", "dest_lon"]], None),
            "positions alone": (polls, None),
        }[shape]


SHAPES = [
    "incidents",
    "statuses",
    "incident ids alone",
    "siren",
    "activations",
    "activations with no arrival",
    "missions",
    "positions alone",
]


def drive_fleet(*starts, vehicles=6, jobs=4, interval_s=15, turnout_s=(45, 75), red_light_s=60, seed=0):
    """Each vehicle does `jobs` jobs from about each of the `starts`."""
    rng = np.random.default_rng(seed)
    rows = []
    runs = []
    drives = []
    for start in starts:
        for vehicle in range(vehicles):
            shift = _Shift(f"A{vehicle}", pd.Timestamp(start), rng, red_light_s=red_light_s)
            for _ in range(jobs):
                shift.do_job(turnout_range_s=turnout_s)
            shift.stand(400)
            rows.append(shift.log(interval_s))
            runs.append(shift.table(shift.runs))
            drives.append(shift.table(shift.drives))
    return KnownFleet(
        rows=pd.concat(rows).sort_values("time", kind="stable", ignore_index=True),
        runs=pd.concat(runs).sort_values(["callsign", "depart"], ignore_index=True),
        drives=pd.concat(drives).sort_values(["callsign", "depart"], ignore_index=True),
    )


class _Change(NamedTuple):
    at_s: int
    status: str
    incident_id: str | None = None
    dest_lat: float = np.nan
    dest_lon: float = np.nan


class _Shift:
    """One vehicle's work. Times are seconds from `start`."""

    def __init__(self, callsign, start, rng, *, red_light_s):
        self.callsign = callsign
        self.start = start
        self.rng = rng
        self.red_light_s = red_light_s
        self.now_s = 0
        self.position = _address(rng)
        self.path = [(self.now_s, *self.position)]  # it moves in a straight line from each of these to the next
        self.changes = [_Change(self.now_s, "available")]
        self.runs = []
        self.drives = []

    def do_job(self, *, turnout_range_s):
        self.stand(self.rng.integers(300, 900))
        scene = _address(self.rng, away_from=self.position)
        turnout_s = self.rng.integers(*turnout_range_s)
        incident = f"{self.start:%m%d}-{self.callsign}-{len(self.runs)}"
        (lat,), (lon,) = degrees([scene])

        sent_s = self.now_s
        self.changes.append(_Change(sent_s, "en_route", incident, lat, lon))
        self.stand(turnout_s)
        self.drive_to(scene)
        self.changes.append(_Change(self.now_s, "on_scene", incident, lat, lon))
        facts = {"incident_id": incident, "turnout_s": turnout_s, "to_lat": lat, "to_lon": lon}
        self.runs.append({"depart": sent_s, "arrive": self.now_s} | facts)

        self.stand(self.rng.integers(600, 1500))
        self.changes.append(_Change(self.now_s, "available"))
        self.drive_to(_address(self.rng, away_from=scene))

    def stand(self, seconds):
        self.now_s += seconds
        self.path.append((self.now_s, *self.position))

    def drive_to(self, address):
        """Along its own street, then north or south, then along the address's."""
        left_s = self.now_s
        from_x, from_y = self.position
        to_x, to_y = address
        corner_x = to_x // BLOCK_M * BLOCK_M
        self._drive_straight_to((corner_x, from_y))
        if abs(corner_x - from_x) > 300 and self.rng.random() < RED_LIGHT_CHANCE:
            self.stand(self.red_light_s)
        self._drive_straight_to((corner_x, to_y))
        self._drive_straight_to(address)
        self.drives.append({"depart": left_s, "arrive": self.now_s})

    def _drive_straight_to(self, point):
        self.now_s += round(math.dist(self.position, point) / SPEED_MPS)
        self.position = point
        self.path.append((self.now_s, *point))

    def log(self, interval_s):
        """A row at each poll, and at each change of status."""
        changes = pd.DataFrame(self.changes)
        poll_s = np.arange(self.rng.integers(interval_s), self.now_s, interval_s)
        polls = pd.merge_asof(pd.DataFrame({"at_s": poll_s, "polled": True}), changes, on="at_s")
        # On arriving, the unit sends its last position under the old status, and then the new status.
        arrivals = changes[changes.status == "on_scene"].assign(status="en_route")
        rows = pd.concat([arrivals, changes[1:], polls]).sort_values("at_s", kind="stable", ignore_index=True)
        rows["lat"], rows["lon"] = self._reported_positions(rows.at_s)
        return rows.assign(callsign=self.callsign, time=self._time(rows.at_s), polled=rows.polled.notna())

    def _reported_positions(self, at_s):
        path_s, x, y = np.array(self.path, dtype=float).T
        points = np.column_stack([np.interp(at_s, path_s, x), np.interp(at_s, path_s, y)])
        return np.round(degrees(points + self.rng.normal(0, GPS_ERROR_M, points.shape)), 6)

    def table(self, journeys):
        table = pd.DataFrame(journeys)
        return table.assign(
            actual_s=table.arrive - table.depart,
            callsign=self.callsign,
            depart=self._time(table.depart),
            arrive=self._time(table.arrive),
        )

    def _time(self, seconds):
        return self.start + pd.to_timedelta(seconds, unit="s")


def _address(rng, away_from=None):
    """A point on an east-west street. It is over 1 km from `away_from`, and on another street."""
    while True:
        column, row = rng.integers(BLOCKS - 1, size=2)
        x = BLOCK_M * column + rng.integers(40, 160)
        y = BLOCK_M * row
        if away_from is None or (math.dist((x, y), away_from) > 1000 and y != away_from[1]):
            return x, y
