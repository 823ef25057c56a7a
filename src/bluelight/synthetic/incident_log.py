"""Report synthetic journeys as London's vehicles did (Poulton 2019, 4.6), faults included."""

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints, spans
from bluelight.network.roads import RoadNetwork
from bluelight.synthetic.journeys import FIX_INTERVAL_S, TrueJourneys, rounded_degrees
from bluelight.units import MPS_PER_MPH

_LABELS = ("callsign", "incident_id", "vehicle_type", "category")
_SPEED_STEP_MPH = 5
_HEADING_STEP_DEG = 15

# Standard deviations.
_NOISE_M = 3.5
_POOR_NOISE_FACTOR = 3
_BIAS_M = 2  # which lasts for a whole journey
_WILD_M = 700
_HEADING_NOISE_DEG = 6

# Shares of journeys.
_LATE_PRESS_SHARE = 0.1  # the crew presses "on scene" a while after it arrives
_GAP_SHARE = 0.06

# Shares of rows.
_POOR_SHARE = 0.03
_WILD_SHARE = 0.001
_STALE_SHARE = 0.02
_DUPLICATE_SHARE = 0.01
_CORRUPT_SHARE = 0.0002  # for each kind of corruption


def report_incidents(
    network: RoadNetwork, journeys: TrueJourneys, *, idle_rows: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Log rows in time order. Each journey also has `idle_rows` rows: a third before it, and the rest on scene."""
    count = len(journeys.table)
    en_route_rows = journeys.fix_counts + _late_press_rows(count, rng)
    journey = np.repeat(np.arange(count), en_route_rows + idle_rows)
    step = spans(np.full(count, -(idle_rows // 3)), en_route_rows + idle_rows)  # 0 at the departure
    heard = ~_in_gaps(journey, step, en_route_rows, rng)
    journey, step = journey[heard], step[heard]

    motion = journeys.motion(network, journey, step * FIX_INTERVAL_S)
    error_x, error_y = _gps_errors_m(journey, count, rng)
    lat, lon = rounded_degrees(network, motion.x + error_x, motion.y + error_y)
    speed_mph = _round_to(motion.speed_mps / MPS_PER_MPH, _SPEED_STEP_MPH)
    columns = {
        "time": journeys.table.depart_s.to_numpy(np.int64)[journey] + step * FIX_INTERVAL_S,
        **{name: pd.Categorical(journeys.table[name])[journey] for name in _LABELS},
        "status": _statuses(step, en_route_rows[journey]),
        "lat": lat,
        "lon": lon,
        "speed_mph": speed_mph.astype(np.int16),
        "heading_deg": _reported_headings_deg(motion.heading_deg, speed_mph > 0, rng).astype(np.int16),
    }
    rows = pd.DataFrame(columns)
    rows.loc[step < 0, ["incident_id", "category"]] = np.nan
    return _with_faults(rows, rng)


def _late_press_rows(count: int, rng: np.random.Generator) -> Ints:
    late = rng.random(count) < _LATE_PRESS_SHARE
    return np.where(late, rng.integers(2, 16, count), 0)


def _in_gaps(journey: Ints, step: Ints, en_route_rows: Ints, rng: np.random.Generator) -> Bools:
    """Some journeys lose one to five fixes in a row, away from their ends."""
    count = len(en_route_rows)
    has_gap = rng.random(count) < _GAP_SHARE
    gap_start = rng.integers(2, np.maximum(en_route_rows - 8, 3))
    gap_stop = gap_start + rng.integers(1, 6, count)
    return has_gap[journey] & (gap_start[journey] <= step) & (step < gap_stop[journey])


def _gps_errors_m(journey: Ints, journey_count: int, rng: np.random.Generator) -> Floats:
    """Two rows, for x and y, with a column for each fix."""
    fixes = len(journey)
    noise_m = rng.normal(0, _NOISE_M, (2, fixes))
    noise_m[:, rng.random(fixes) < _POOR_SHARE] *= _POOR_NOISE_FACTOR
    bias_m = rng.normal(0, _BIAS_M, (2, journey_count))[:, journey]
    is_wild = rng.random(fixes) < _WILD_SHARE
    wild_m = np.where(is_wild, rng.normal(0, _WILD_M, (2, fixes)), 0.0)
    return noise_m + (bias_m + wild_m)


def _reported_headings_deg(true_deg: Floats, moving: Bools, rng: np.random.Generator) -> Floats:
    """A standing vehicle's heading is random."""
    noisy_deg = true_deg + rng.normal(0, _HEADING_NOISE_DEG, len(true_deg))
    random_deg = rng.uniform(0, 360, len(true_deg))
    return _round_to(np.where(moving, noisy_deg, random_deg), _HEADING_STEP_DEG) % 360


def _round_to(values: Floats, step: int) -> Floats:
    return step * np.round(values / step)


def _statuses(step: Ints, on_scene_step: Ints) -> pd.Categorical:
    codes = np.select([step < 0, step < on_scene_step], [0, 1], default=2)
    return pd.Categorical.from_codes(codes, ["available", "en_route", "on_scene"])


def _with_faults(rows: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Add faulty copies of some rows, and put all in the order in which they were sent."""

    def some(share: float) -> pd.DataFrame:
        return rows[rng.random(len(rows)) < share]

    stale = some(_STALE_SHARE)
    zeroed = some(_CORRUPT_SHARE).assign(lat=0.0, lon=0.0)
    off_globe = some(_CORRUPT_SHARE).assign(lat=999.0)
    no_position = some(_CORRUPT_SHARE).assign(lon=np.nan)
    no_clock = some(_CORRUPT_SHARE)
    too_fast = some(_CORRUPT_SHARE).assign(speed_mph=np.int16(255))
    # A status message comes a few seconds after a fix, and repeats that fix's position.
    stale = stale.assign(time=stale.time + rng.choice([5, 10], len(stale)))
    duplicates = some(_DUPLICATE_SHARE)

    sent = pd.concat([rows, stale, duplicates, zeroed, off_globe, no_position, too_fast, no_clock], ignore_index=True)
    time_s = sent.time.to_numpy(copy=True)
    order = np.argsort(time_s, kind="stable")
    time_s[len(sent) - len(no_clock) :] = 0  # after sorting, so that these rows keep their places
    sent["time"] = pd.to_datetime(time_s, unit="s", utc=True)
    return sent.iloc[order].reset_index(drop=True)
