"""Adapt the rules to how often each journey reports."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats
from bluelight.matching.cadence import gap_limits_s, reporting_intervals_s
from bluelight.matching.settings import MatchSettings
from bluelight.matching.tracks import Tracks

# The penalties suit fixes up to 15 s apart, and go on changing with the interval up to 120 s.
_DENSE_INTERVAL_S = 15.0
_SPARSE_INTERVAL_S = 120.0
_WANDERING_POWER = 0.75
_CAUTION_POWER = 0.6
_TOWN_MPS = 10.0

# Fixes that are close in time share their errors, so a denser feed is not that much more evidence.
_STILL_WEIGHT = 0.05  # of 15 s of standing still
_OUTLIER_S = 5.0  # this long a run of bad fixes is one outlier


class Feeds(NamedTuple):
    """Each array has one value for each journey."""

    wandering: Floats  # multiplies `metres_per_nat`, since a longer step strays further from the shortest route
    caution: Floats  # multiplies the costs of turns and of outliers, since few fixes are there to correct a wrong one
    outlier_share: Floats  # how much of an outlier one dropped fix counts for
    min_weight: Floats  # of a fix that has not moved
    gap_s: Floats  # a longer time between two fixes is a gap
    halt_m: Floats  # a route across a gap that is no longer than this is a halt, however slow


def describe_feeds(tracks: Tracks, settings: MatchSettings) -> Feeds:
    interval_s = reporting_intervals_s(tracks)
    gap_s = gap_limits_s(interval_s, settings)
    if settings.method == "hmm":
        adapted_to_s = np.clip(interval_s, _DENSE_INTERVAL_S, _SPARSE_INTERVAL_S)
    else:
        adapted_to_s = np.full(len(interval_s), _DENSE_INTERVAL_S)
    sparseness = adapted_to_s / _DENSE_INTERVAL_S
    # A sparse feed misses the driving just before and after a halt. A journey of nothing but gaps is no such feed.
    unseen_s = np.where(interval_s <= gap_s, adapted_to_s - _DENSE_INTERVAL_S, 0.0)
    return Feeds(
        wandering=sparseness**_WANDERING_POWER,
        caution=sparseness**_CAUTION_POWER,
        outlier_share=np.clip(interval_s, 1.0, _OUTLIER_S) / _OUTLIER_S,
        min_weight=_STILL_WEIGHT * np.clip(interval_s, 1.0, _DENSE_INTERVAL_S) / _DENSE_INTERVAL_S,
        gap_s=gap_s,
        halt_m=settings.radius_m + _TOWN_MPS * unseen_s,
    )
