"""Bounds on the mean of a difference that was measured on each journey."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from bluelight.arrays import Floats, Ints, totals

_MIN_DAYS = 5


class Bounds(NamedTuple):
    low: float
    high: float


def mean_bounds(differences: Floats, day: Ints, *, confidence: float) -> Bounds:
    """Student's, each with this one-sided confidence.

    Journeys of one day share their traffic, so the bounds are widened if whole days differ more than chance explains.
    """
    count = len(differences)
    mean = differences.mean()
    reach = stdtrit(count - 1, confidence) * differences.std(ddof=1) / np.sqrt(count)
    days, position = np.unique(day, return_inverse=True)
    if len(days) >= _MIN_DAYS:
        by_day = totals(position, differences - mean, len(days))
        standard_error = np.sqrt((by_day**2).sum() * len(days) / (len(days) - 1)) / count
        reach = max(reach, stdtrit(len(days) - 1, confidence) * standard_error)
    return Bounds(float(mean - reach), float(mean + reach))
