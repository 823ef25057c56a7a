"""What Metrics III and IV share: a speed for each zone in each period of the week."""

from collections.abc import Callable

import numpy as np

from bluelight.arrays import Floats, Ints, totals
from bluelight.models.grid import Grid
from bluelight.models.metrics.base import MetricSource


class ZoneMetric:
    """A thin zone borrows from the rings of cells around it, and failing that takes the `fallback` for its slot."""

    varies = True

    def __init__(
        self, source: MetricSource, grid: Grid, *, period_of_slot: Ints, fallback: Callable[[int], Floats]
    ) -> None:
        self.grid = grid
        self._length_m = source.network.length_m
        self._sums = source.sums
        self._min_metres = source.settings.min_metres
        self._period_of_slot = period_of_slot
        self._fallback = fallback
        periods = period_of_slot.max() + 1
        self._mps = np.zeros((periods, len(grid.zones)), dtype=np.float32)
        self._worked_out = np.zeros(periods, dtype=bool)

    def seconds(self, link: Ints, slot: Ints) -> Floats:
        for wanted in np.flatnonzero(np.bincount(slot)).tolist():
            self._work_out(wanted)
        return self._length_m[link] / self._mps[self._period_of_slot[slot], self.grid.zone_of_link[link]]

    def alike_slots(self, slot: Ints) -> Ints:
        _, first_of_period = np.unique(self._period_of_slot, return_index=True)
        return first_of_period[self._period_of_slot[slot]]

    def every_link_s(self, slot: int) -> Floats:
        return self._length_m / self.zone_speeds(slot).take(self.grid.zone_of_link)

    def zone_speeds(self, slot: int) -> Floats:
        self._work_out(slot)
        return self._mps[self._period_of_slot[slot]]

    def _work_out(self, slot: int) -> None:
        """On first use, since most callers want few of the week's hours."""
        period = self._period_of_slot[slot]
        if self._worked_out[period]:
            return
        mps = self.grid.ring_speeds(*self._driven_in(period), min_metres=self._min_metres)
        self._mps[period] = np.where(np.isnan(mps), self._fallback(slot), mps)
        self._worked_out[period] = True

    def _driven_in(self, period: int) -> tuple[Floats, Floats]:
        """The metres and seconds of each zone."""
        zones = len(self.grid.zones)
        metres = np.zeros(zones)
        seconds = np.zeros(zones)
        for slot in np.flatnonzero(self._period_of_slot == period).tolist():
            sums = self._sums.of_slot(slot)
            zone = self.grid.zone_of_link[sums.link]
            metres += totals(zone, sums.metres, zones)
            seconds += totals(zone, sums.seconds, zones)
        return metres, seconds
