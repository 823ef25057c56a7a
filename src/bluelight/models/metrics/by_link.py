"""Metric V: by link, vehicle type and hour of the week, and Metric IV where that was driven too seldom."""

from dataclasses import dataclass

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.models.metrics.base import MetricSource
from bluelight.models.metrics.zones import ZoneMetric
from bluelight.models.sums import SpeedSums, harmonic_speeds, sum_keys

_ROUNDING = 0.99  # metres are summed in single precision, so whole passes can fall just short


@dataclass(frozen=True, eq=False)
class LinkMetric:
    length_m: Floats
    sums: SpeedSums
    fallback: ZoneMetric
    min_passes: float
    varies: bool = True

    def seconds(self, link: Ints, slot: Ints) -> Floats:
        seconds = self.fallback.seconds(link, slot)
        key = sum_keys(slot, link)
        row = np.searchsorted(self.sums.key, key)
        seen = np.flatnonzero(row < len(self.sums.key))
        seen = seen[self.sums.key[row[seen]] == key[seen]]
        seconds[seen] = self._own_seconds(self.sums[row[seen]], otherwise=seconds[seen])
        return seconds

    def alike_slots(self, slot: Ints) -> Ints:
        return slot

    def every_link_s(self, slot: int) -> Floats:
        seconds = self.fallback.every_link_s(slot)
        sums = self.sums.of_slot(slot)
        seconds[sums.link] = self._own_seconds(sums, otherwise=seconds[sums.link])
        return seconds

    def _own_seconds(self, sums: SpeedSums, *, otherwise: Floats) -> Floats:
        length_m = self.length_m[sums.link]
        mps = harmonic_speeds(sums.metres, sums.seconds, min_metres=_ROUNDING * self.min_passes * length_m)
        return np.where(np.isnan(mps), otherwise, length_m / mps)


def build(source: MetricSource) -> LinkMetric:
    weekly = source.metric("weekly")
    assert isinstance(weekly, ZoneMetric)
    return LinkMetric(source.network.length_m, source.sums, weekly, source.settings.min_passes)
