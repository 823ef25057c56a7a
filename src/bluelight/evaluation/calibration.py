"""Do `best`'s intervals, and its chances of arriving in time, mean what they say?"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.evaluation import slices
from bluelight.evaluation.names import CALIBRATION_ERROR, CHANCE, TARGET_MIN, WORST_COVERAGE

IDEAL_COVERAGE = 0.8
_CHANCE_BANDS = 10


class Limits(NamedTuple):
    """Where coverage should lie, once there are enough journeys to tell."""

    low: float
    high: float
    min_journeys: int


OVERALL_LIMITS = Limits(0.78, 0.82, min_journeys=1600)  # from this many, two standard errors fit inside the limits
SLICE_LIMITS = Limits(0.75, 0.85, min_journeys=500)


class Coverage(NamedTuple):
    """The share of some journeys that arrived between p10 and p90."""

    name: str
    journeys: int
    share: float
    limits: Limits

    @property
    def is_judged(self) -> bool:
        return self.journeys >= self.limits.min_journeys

    @property
    def is_outside(self) -> bool:
        return self.is_judged and not self.limits.low <= self.share <= self.limits.high


def in_interval(results: pd.DataFrame, method: str = "best") -> pd.Series:
    """False for a journey with no answer."""
    return results.actual_s.between(results[f"{method}/p10_s"], results[f"{method}/p90_s"])


def coverage_by_slice(results: pd.DataFrame) -> dict[str, list[Coverage]]:
    """For each way to group the journeys, the groups that have any."""
    groupings = {
        "Length of the predicted route": slices.route_length(results),
        "Time of day": slices.time_of_day(results),
        "Vehicle type": slices.vehicle_type(results),
    }
    inside = in_interval(results)
    return {heading: _coverages(inside, group) for heading, group in groupings.items()}


def _coverages(inside: pd.Series, group: pd.Series) -> list[Coverage]:
    members = inside.groupby(group, observed=True)
    return [Coverage(str(name), len(rows), float(rows.mean()), SLICE_LIMITS) for name, rows in members]


def arrived_in_time(results: pd.DataFrame) -> pd.Series:
    """1 or 0."""
    return (results.actual_s <= 60 * TARGET_MIN).astype(float)


def reliability(results: pd.DataFrame) -> pd.DataFrame:
    """For each tenth of chance that `best` stated: its `journeys`, their mean `chance`, and the share that `arrived`.

    A journey with no answer has no chance, and is in no row.
    """
    answers = pd.DataFrame({"chance": results[f"best/{CHANCE}"], "arrived": arrived_in_time(results)}).dropna()
    band = np.minimum(np.floor(_CHANCE_BANDS * answers.chance), _CHANCE_BANDS - 1)
    members = answers.groupby(band.rename("band"))
    return members.mean().assign(journeys=members.size())


def calibration_scores(results: pd.DataFrame) -> dict[str, float]:
    """A score is left out if no journeys can give it."""
    scores = {}
    judged = [row.share for rows in coverage_by_slice(results).values() for row in rows if row.is_judged]
    if judged:
        scores[WORST_COVERAGE] = max(judged, key=lambda share: abs(share - IDEAL_COVERAGE))
    bands = reliability(results)
    if len(bands):
        scores[CALIBRATION_ERROR] = float(np.average((bands.chance - bands.arrived).abs(), weights=bands.journeys))
    return scores
