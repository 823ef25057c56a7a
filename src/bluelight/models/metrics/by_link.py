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
        seen, sums = self._sums_of(link, slot)
        length_m = self.length_m[link[seen]]
        mps = harmonic_speeds(sums.metres, sums.seconds, min_metres=_ROUNDING * self.min_passes * length_m)
        seconds[seen] = np.where(np.isnan(mps), seconds[seen], length_m / mps)
        return seconds

    def _sums_of(self, link: Ints, slot: Ints) -> tuple[Ints, SpeedSums]:
        """The positions of those that were driven in their slots, and their sums."""
        sums = self.sums
        asks_for_one_slot = len(link) == len(self.length_m) and slot.min() == slot.max()
        if asks_for_one_slot and np.array_equal(link, np.arange(len(link))):  # as routing does
            sums = sums.of_slot(int(slot[0]))
            return sums.link, sums
        key = sum_keys(slot, link)
        row = np.searchsorted(sums.key, key)
        seen = np.flatnonzero(row < len(sums.key))
        seen = seen[sums.key[row[seen]] == key[seen]]
        return seen, sums[row[seen]]


def build(source: MetricSource) -> LinkMetric:
    return LinkMetric(source.network.length_m, source.sums, source.metric("weekly"), source.settings.min_passes)
