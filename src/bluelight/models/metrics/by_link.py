"""Metric V: by link, vehicle type and hour of the week, and Metric IV where that was driven too seldom."""

from dataclasses import dataclass

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.models.metrics.base import Metric, MetricSource
from bluelight.models.sums import SpeedSums, harmonic_speeds, sum_keys

_ROUNDING = 0.99  # metres are summed in single precision, so whole passes can fall just short


@dataclass(frozen=True, eq=False)
class LinkMetric:
    length_m: Floats
    sums: SpeedSums
    fallback: Metric
    min_passes: float
    varies: bool = True

    def seconds(self, link: Ints, slot: Ints) -> Floats:
        seconds = self.fallback.seconds(link, slot)
        sums = self.sums
        if len(slot) and slot.min() == slot.max():
            sums = sums.of_slot(int(slot[0]))  # a short table to search, when routing asks for every link
        if not len(sums.key):
            return seconds
        key = sum_keys(slot, link)
        row = np.minimum(np.searchsorted(sums.key, key), len(sums.key) - 1)
        seen = np.flatnonzero(sums.key[row] == key)
        length_m = self.length_m[link[seen]]
        enough_m = _ROUNDING * self.min_passes * length_m
        mps = harmonic_speeds(sums.metres[row[seen]], sums.seconds[row[seen]], min_metres=enough_m)
        seconds[seen] = np.where(np.isnan(mps), seconds[seen], length_m / mps)
        return seconds


def build(source: MetricSource) -> LinkMetric:
    return LinkMetric(source.network.length_m, source.sums, source.metric("weekly"), source.settings.min_passes)
