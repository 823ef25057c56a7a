"""Has a month's data moved away from the months before it?"""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bluelight.arrays import Floats, Ints, owners, run_starts, totals
from bluelight.avls.intervals import count_intervals, median_interval_s
from bluelight.avls.vehicle_groups import add_counts
from bluelight.matching.drives import Drives
from bluelight.matching.tracks import Tracks, Verdict
from bluelight.network.snapping import SnappedPoints
from bluelight.settings import Settings
from bluelight.units import MPS_PER_MPH

MEASURES = {
    "journeys": "Journeys",
    "fix_interval_s": "Median fix interval (s)",
    "road_distance_m": "Median distance to road (m)",
    "match_rate": "Share of journeys matched whole",
    "speed_mph": "Mean speed (mph)",
    "responses": "Responses without GPS",
    "response_speed_mph": "Straight-line speed of responses (mph)",
    "champion_mae_s": "Champion's MAE (s)",
}
_BASELINE_MONTHS = 6
_LEAST_COVERED = 0.1  # a day or two may be a weekend, or only the hours that an export spilled past midnight
_SHARES_LIMIT_OF = {"responses": "journeys", "response_speed_mph": "speed_mph"}


class DriftSettings(Settings):
    """The change from the baseline, as a share of it, that is flagged."""

    journeys: float = 0.3
    fix_interval_s: float = 0.2
    road_distance_m: float = 0.3
    match_rate: float = 0.1
    speed_mph: float = 0.1
    champion_mae_s: float = 0.2


class ChampionMae(NamedTuple):
    """The champion's mean absolute error, in seconds."""

    when_registered: float
    now: float  # on the newest month


class BatchMeasures(NamedTuple):
    """What one batch of matched journeys adds to its month's measures."""

    intervals: Counter[float]
    road_distance_m: Floats  # by fix that is near a road
    journeys: pd.DataFrame  # whether each is `complete`, and the `metres` and `seconds` of its legs that teach
    fixes_off_road: int
    fixes_outlying: int


def measure_batch(tracks: Tracks, nearest: SnappedPoints, drives: Drives, fix_verdict: Ints) -> BatchMeasures:
    journey = drives.routes.route[drives.teaches]
    journeys = {
        "complete": drives.complete,
        "metres": totals(journey, drives.routes.leg_m[drives.teaches], len(drives)),
        "seconds": totals(journey, drives.seconds[drives.teaches], len(drives)),
    }
    return BatchMeasures(
        intervals=count_intervals(tracks.time_s, run_starts(owners(tracks.first))),
        road_distance_m=nearest.distance_m[nearest.found, 0],
        journeys=pd.DataFrame(journeys),
        fixes_off_road=int((fix_verdict == Verdict.OFF_ROAD).sum()),
        fixes_outlying=int((fix_verdict == Verdict.OUTLIER).sum()),
    )


def measure_month(batches: Sequence[BatchMeasures]) -> dict[str, float]:
    """A measure that the month cannot give is left out."""
    journeys = pd.concat(batch.journeys for batch in batches)
    intervals = add_counts(batch.intervals for batch in batches)
    distance_m = np.concatenate([batch.road_distance_m for batch in batches])
    seconds = journeys.seconds.sum()
    measures = {
        "journeys": len(journeys),
        "fix_interval_s": median_interval_s(intervals) if intervals else np.nan,
        "road_distance_m": np.median(distance_m, overwrite_input=True) if len(distance_m) else np.nan,
        "match_rate": journeys.complete.mean(),
        "speed_mph": journeys.metres.sum() / seconds / MPS_PER_MPH if seconds else np.nan,
        "fixes_off_road": sum(batch.fixes_off_road for batch in batches),
        "fixes_outlying": sum(batch.fixes_outlying for batch in batches),
    }
    return {name: float(value) for name, value in measures.items() if pd.notna(value)}


def find_drift(
    months: dict[str, dict[str, float]],
    settings: DriftSettings,
    *,
    champion_mae_s: ChampionMae | None = None,
    span_s: tuple[float, float] = (-np.inf, np.inf),
) -> list[dict[str, Any]]:
    """Each month's measures beside the median of up to six months before it. A month without GPS has fewer.

    `span_s` is when the data begins and ends. A month that it covers in part is compared by its journeys a day, and one
    that it barely touches is left out.
    """
    covered = pd.Series({month: _share_covered(month, span_s) for month in sorted(months)}, dtype=float)
    covered = covered[covered >= _LEAST_COVERED]
    values = pd.DataFrame.from_dict(months, orient="index")
    values = values.reindex(index=covered.index, columns=list(MEASURES)).astype(float)
    whole_months = values.assign(journeys=values.journeys / covered, responses=values.responses / covered)
    baseline = whole_months.shift().rolling(_BASELINE_MONTHS, min_periods=1).median()
    if champion_mae_s and len(values):
        newest = values.index[-1]
        baseline.loc[newest, "champion_mae_s"] = champion_mae_s.when_registered
        values.loc[newest, "champion_mae_s"] = champion_mae_s.now
        whole_months.loc[newest, "champion_mae_s"] = champion_mae_s.now
    changes = whole_months / baseline.where(baseline > 0) - 1
    entries = []
    for month, measures in values.iterrows():
        for name, value in measures.dropna().items():
            change = changes.loc[month, name]
            limit = getattr(settings, _SHARES_LIMIT_OF.get(name, name))
            entry = {
                "month": month,
                "measure": name,
                "value": float(value),
                "change": None if pd.isna(change) else float(change),
                "drifted": bool(abs(change) > limit),
            }
            entries.append(entry)
    return entries


def describe_drift(entries: list[dict[str, Any]]) -> str:
    """Of one month's entries. Empty if none has drifted."""
    changes = [f"{MEASURES[entry['measure']]} {entry['change']:+.0%}" for entry in entries if entry["drifted"]]
    return f"Drift in {entries[0]['month']}: {'; '.join(changes)}." if changes else ""


def _share_covered(month: str, span_s: tuple[float, float]) -> float:
    start = pd.Timestamp(month, tz="UTC")
    start_s = start.timestamp()
    end_s = (start + pd.DateOffset(months=1)).timestamp()
    first_s, last_s = span_s
    return (min(last_s, end_s) - max(first_s, start_s)) / (end_s - start_s)
