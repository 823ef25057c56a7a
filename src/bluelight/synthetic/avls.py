"""Report synthetic runs as London's vehicles did (Poulton 2019, 4.6), faults included."""

import numpy as np
import pandas as pd

from bluelight.arrays import Floats, Ints, spans
from bluelight.network.projection import to_degrees
from bluelight.network.roads import RoadNetwork
from bluelight.synthetic.fleet import Runs
from bluelight.units import MPS_PER_MPH

FIX_INTERVAL_S = 15
_LATE_PRESS, _GAP, _STALE, _DUPLICATE, _WILD, _CORRUPT = 0.1, 0.06, 0.02, 0.01, 0.001, 0.001


def report_runs(network: RoadNetwork, runs: Runs, *, idle_rows: int, rng: np.random.Generator) -> pd.DataFrame:
    """Log rows in time order. Each run also has `idle_rows` rows while the vehicle waits or is on scene."""
    count, before = len(runs.table), idle_rows // 3
    late = (rng.random(count) < _LATE_PRESS) * rng.integers(2, 16, count)
    en_route = np.ceil(runs.actual_s / FIX_INTERVAL_S).astype(np.int64) + 1 + late
    run = np.repeat(np.arange(count), en_route + idle_rows)
    step = spans(np.full(count, -before), en_route + idle_rows)
    gap_from = np.where(rng.random(count) < _GAP, rng.integers(2, np.maximum(en_route - 8, 3)), -1000)[run]
    heard = (step < gap_from) | (step >= gap_from + rng.integers(1, 6, count)[run])
    run, step = run[heard], step[heard]
    x, y, speed_mps, heading_deg = motion(network, runs, run, (step * FIX_INTERVAL_S).clip(0, runs.actual_s[run]))
    moving = (step > 0) & (step * FIX_INTERVAL_S < runs.actual_s[run])
    error_m = rng.normal(0, 3.5, (2, len(run))) * np.where(rng.random(len(run)) < 0.03, 3, 1)
    error_m += rng.normal(0, 2, (2, count))[:, run] + (rng.random(len(run)) < _WILD) * rng.normal(0, 700, (2, len(run)))
    lat, lon = to_degrees(network.crs, x + error_m[0], y + error_m[1])
    speed_mph = 5 * np.round(speed_mps * moving / MPS_PER_MPH / 5)
    heading_deg = np.where(speed_mph > 0, heading_deg + rng.normal(0, 6, len(run)), rng.uniform(0, 360, len(run)))
    labels = {
        name: pd.Categorical(runs.table[name])[run] for name in ("callsign", "incident_id", "vehicle_type", "category")
    }
    rows = pd.DataFrame(
        {
            "time": runs.table.depart_s.to_numpy(np.int64)[run] + step * FIX_INTERVAL_S,
            **labels,
            "status": pd.Categorical.from_codes(
                (step >= 0).astype(int) + (step >= en_route[run]), ["available", "en_route", "on_scene"]
            ),
            "lat": lat.round(6),
            "lon": lon.round(6),
            "speed_mph": speed_mph.astype(np.int16),
            "heading_deg": (15 * np.round(heading_deg / 15) % 360).astype(np.int16),
        }
    )
    rows.loc[step < 0, ["incident_id", "category"]] = np.nan
    return _with_faults(rows, rng)


def motion(network: RoadNetwork, runs: Runs, run: Ints, elapsed_s: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """x, y, speed and heading. A vehicle drives each leg steadily, then waits at its end."""
    routes = runs.routes
    clock = np.concatenate([[0.0], np.cumsum(runs.moving_s + runs.wait_s)])
    moment = clock[routes.first[run]] + elapsed_s
    leg = np.minimum(np.searchsorted(clock, moment, side="right"), routes.first[run + 1]) - 1
    share = (moment - clock[leg]) / np.maximum(runs.moving_s[leg], 1e-9)
    link, offset_m = routes.link[leg], routes.from_m[leg] + share.clip(0, 1) * routes.leg_m[leg]
    x, y = network.position(link, offset_m)
    speed_mps = (share < 1) * routes.leg_m[leg] / np.maximum(runs.moving_s[leg], 1e-9)
    return x, y, speed_mps, np.degrees(np.arctan2(*network.direction(link, offset_m)))


def _with_faults(rows: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    def some(share: float) -> pd.DataFrame:
        return rows[rng.random(len(rows)) < share]

    stale = some(_STALE)  # a status message carries the position of the last poll
    zeros, off_globe, no_position, no_clock, impossible = (some(_CORRUPT / 5) for _ in range(5))
    faulty = [
        stale.assign(time=stale.time + rng.choice([5, 10], len(stale))),
        some(_DUPLICATE),
        zeros.assign(lat=0.0, lon=0.0),
        off_globe.assign(lat=999.0),
        no_position.assign(lon=np.nan),
        impossible.assign(speed_mph=np.int16(255)),
    ]
    rows = pd.concat([rows, *faulty, no_clock], ignore_index=True)
    reported = rows.time.to_numpy(copy=True)
    order = np.argsort(reported, kind="stable")
    reported[len(rows) - len(no_clock) :] = 0
    return rows.assign(time=pd.to_datetime(reported, unit="s", utc=True)).iloc[order].reset_index(drop=True)
