"""The journeys that the trees learn from, and which of them are left out to judge the trees by."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints
from bluelight.models.best.boosted_trees import Features

NEWEST_SHARE = 0.15
ENOUGH_NEWEST = 2000  # with this many, the share inside an interval is known to about 1%
FEW_JOURNEYS = 3 * ENOUGH_NEWEST  # with fewer, not that many can be left out of the trial
FOLDS = 4


class Timed(NamedTuple):
    """The journeys whose whole times are learned, the oldest first."""

    features: Features
    driving_s: Floats
    day_effect: Floats  # taken out for the median, and left in for the distribution, since no query knows its own
    actual_s: Floats
    expected_turnout_s: Floats
    under_way: Bools
    weight: Floats

    @property
    def usual_day_s(self) -> Floats:
        return self.driving_s / self.day_effect


def folds(count: int) -> Ints:
    """Each is one stretch of time."""
    return np.arange(count) * FOLDS // count


def older_and_newest(count: int) -> tuple[slice, slice]:
    newest = max(int(NEWEST_SHARE * count), min(ENOUGH_NEWEST, count // 3))
    older = count - newest
    return slice(older), slice(min(older, count - 1), None)
