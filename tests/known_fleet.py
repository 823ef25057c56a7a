"""A synthetic fleet whose true journeys are known, and the same driving exported in every shape of log.

Each job is a wait, a turnout, a drive along a grid of streets, a time on scene and an ordinary drive away.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from helpers import degrees, grid_ways

BLOCK_M, BLOCKS = 200, 16
WAYS = grid_ways(BLOCKS, BLOCK_M)
SPEED_MPS = 10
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
    shifts = [
        _shift(f"A{vehicle}", pd.Timestamp(start), jobs, interval_s, turnout_s, red_light_s, rng)
        for start in starts
        for vehicle in range(vehicles)
    ]
    rows, runs, drives = (pd.concat(tables, ignore_index=True) for tables in zip(*shifts, strict=True))
    by_vehicle = ["callsign", "depart"]
    return KnownFleet(
        rows.sort_values("time", kind="stable", ignore_index=True),
        runs.sort_values(by_vehicle, ignore_index=True),
        drives.sort_values(by_vehicle, ignore_index=True),
    )


def _shift(callsign, start, jobs, interval_s, turnout_s, red_light_s, rng):
    path = [(0, *_address(rng))]  # seconds, x, y
    changes = [(0, "available", None, np.nan, np.nan)]
    runs, drives = [], []

    def stand(seconds):
        path.append((path[-1][0] + seconds, *path[-1][1:]))

    def drive_to(x, y):
        left_s, from_x, from_y = path[-1]
        corner_x = x // BLOCK_M * BLOCK_M
        for leg, point in enumerate([(corner_x, from_y), (corner_x, y), (x, y)]):
            path.append((path[-1][0] + round(np.abs(np.subtract(point, path[-1][1:])).sum() / SPEED_MPS), *point))
            if leg == 0 and abs(corner_x - from_x) > 300 and rng.random() < 0.3:
                stand(red_light_s)
        drives.append((left_s, path[-1][0]))

    for job in range(jobs):
        stand(rng.integers(300, 900))
        sent_s, scene, turnout = path[-1][0], _address(rng, away_from=path[-1][1:]), rng.integers(*turnout_s)
        incident = f"{start:%m%d}-{callsign}-{job}"
        (lat,), (lon,) = degrees([scene])
        stand(turnout)
        drive_to(*scene)
        changes += [(sent_s, "en_route", incident, lat, lon), (path[-1][0], "on_scene", incident, lat, lon)]
        runs.append((sent_s, path[-1][0], incident, turnout, lat, lon))
        stand(rng.integers(600, 1500))
        changes.append((path[-1][0], "available", None, np.nan, np.nan))
        drive_to(*_address(rng, away_from=scene))
    stand(400)

    changes = pd.DataFrame(changes, columns=["at_s", "status", "incident_id", "dest_lat", "dest_lon"])
    polls = pd.DataFrame({"at_s": np.arange(rng.integers(interval_s), path[-1][0], interval_s), "polled": True})
    # On arriving, the unit sends its last position under the old status, and then the new status.
    last_words = changes[changes.status == "on_scene"].assign(status="en_route")
    rows = pd.concat([last_words, changes[1:], pd.merge_asof(polls, changes, on="at_s")])
    rows = rows.sort_values("at_s", kind="stable", ignore_index=True)
    seconds, x, y = np.array(path, dtype=float).T
    points = np.column_stack([np.interp(rows.at_s, seconds, x), np.interp(rows.at_s, seconds, y)])
    rows["lat"], rows["lon"] = np.round(degrees(points + rng.normal(0, 3, points.shape)), 6)
    rows = rows.assign(callsign=callsign, time=start + pd.to_timedelta(rows.at_s, unit="s"), polled=rows.polled.notna())

    def timed(records, *columns):
        table = pd.DataFrame(records, columns=["depart", "arrive", *columns])
        table["actual_s"] = table.arrive - table.depart
        times = {end: start + pd.to_timedelta(table[end], unit="s") for end in ("depart", "arrive")}
        return table.assign(callsign=callsign, **times)

    return rows, timed(runs, "incident_id", "turnout_s", "to_lat", "to_lon"), timed(drives)


def _address(rng, away_from=(-1e6, -1e6)):
    """A point on an east-west street, other than the one that the vehicle is on."""
    while True:
        column, row = rng.integers(BLOCKS - 1, size=2)
        point = (BLOCK_M * column + rng.integers(40, 160), BLOCK_M * row)
        if np.hypot(*np.subtract(point, away_from)) > 1000 and point[1] != away_from[1]:
            return point
