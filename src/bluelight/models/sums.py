"""Metres and seconds driven, by vehicle type, hour of the week and link. Months add up."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from bluelight.arrays import Floats, Ints, run_starts
from bluelight.files.threads import map_ahead
from bluelight.files.times import hour_of_week
from bluelight.matching.drives import Drives
from bluelight.models.best.batching import few_at_a_time
from bluelight.models.vehicles import vehicle_numbers_or_commonest
from bluelight.units import HOURS_PER_WEEK

_LINK_BITS = 32


def sum_keys(slot: Ints, link: Ints) -> Ints:
    return (slot.astype(np.int64) << _LINK_BITS) | link


def teaching_legs(drives: Drives, *, timezone: str, vehicles: Sequence[str]) -> tuple[Ints, Ints]:
    """The legs whose speeds may be learned from, and the slot in which each was entered."""
    legs = np.flatnonzero(drives.teaches)
    journey = drives.routes.route[legs]
    hour = hour_of_week(drives.depart_s[journey] + drives.entry_s[legs], timezone)
    return legs, vehicle_numbers_or_commonest(drives.journeys, vehicles)[journey] * HOURS_PER_WEEK + hour


@dataclass(frozen=True, eq=False)
class SpeedSums:
    """A sparse table, sorted by key."""

    key: Ints
    metres: Floats
    seconds: Floats
    count: Ints

    @property
    def link(self) -> Ints:
        return self.key & ((1 << _LINK_BITS) - 1)

    @property
    def mean_mps(self) -> float:
        return float(self.metres.sum(dtype=float) / self.seconds.sum(dtype=float))

    def of_slot(self, slot: int) -> "SpeedSums":
        return self[slice(*np.searchsorted(self.key, [slot << _LINK_BITS, (slot + 1) << _LINK_BITS]))]

    def __getitem__(self, rows: Ints | slice) -> "SpeedSums":
        return SpeedSums(self.key[rows], self.metres[rows], self.seconds[rows], self.count[rows])

    @classmethod
    def of_rows(cls, key: Ints, metres: Floats, seconds: Floats, count: Ints) -> "SpeedSums":
        order = np.argsort(key, kind="stable")
        starts = np.flatnonzero(run_starts(key[order]))
        metres = np.add.reduceat(metres[order], starts).astype(np.float32)
        seconds = np.add.reduceat(seconds[order], starts).astype(np.float32)
        count = np.add.reduceat(count[order], starts).astype(np.int32)
        live = count > 0
        return cls(key[order[starts[live]]], metres[live], seconds[live], count[live])

    @classmethod
    def of_drives(cls, drives: Drives, *, timezone: str, vehicles: Sequence[str]) -> "SpeedSums":
        parts = map_ahead(lambda some: cls._of_few_drives(drives[some], timezone, vehicles), few_at_a_time(drives))
        return reduce(cls.plus, parts)

    @classmethod
    def _of_few_drives(cls, drives: Drives, timezone: str, vehicles: Sequence[str]) -> "SpeedSums":
        legs, slot = teaching_legs(drives, timezone=timezone, vehicles=vehicles)
        key = sum_keys(slot, drives.routes.link[legs])
        return cls.of_rows(key, drives.routes.leg_m[legs], drives.seconds[legs], np.ones(len(legs), dtype=np.int32))

    def minus(self, other: "SpeedSums") -> "SpeedSums":
        return self.plus(other, sign=-1)

    def plus(self, other: "SpeedSums", *, sign: int = 1) -> "SpeedSums":
        """A slot at a time, since sorting takes several times the memory of what is sorted."""
        slots = (max(self.key.max(initial=0), other.key.max(initial=0)) >> _LINK_BITS) + 1

        def sum_slot(slot: int) -> SpeedSums:
            own, added = self.of_slot(slot), other.of_slot(slot)
            return SpeedSums.of_rows(
                np.concatenate([own.key, added.key]),
                np.concatenate([own.metres, sign * added.metres]),
                np.concatenate([own.seconds, sign * added.seconds]),
                np.concatenate([own.count, sign * added.count]),
            )

        columns = [np.empty(len(self.key) + len(other.key), column.dtype) for column in self._columns]
        filled = 0
        for both in map_ahead(sum_slot, range(slots)):
            for column, values in zip(columns, both._columns, strict=True):
                column[filled : filled + len(values)] = values
            filled += len(both.key)
        return SpeedSums(*(column[:filled] for column in columns))

    @property
    def _columns(self) -> tuple[Any, ...]:
        return self.key, self.metres, self.seconds, self.count

    def renumbered(self, own: Sequence[str], vehicles: Sequence[str]) -> "SpeedSums":
        """With vehicle types numbered by `vehicles`, where they were numbered by `own`."""
        new = vehicle_numbers_or_commonest(pd.DataFrame({"vehicle_type": list(own) or [""]}), vehicles)
        if np.array_equal(new, np.arange(len(new))):
            return self
        vehicle, hour = np.divmod(self.key >> _LINK_BITS, HOURS_PER_WEEK)
        key = sum_keys(new[vehicle] * HOURS_PER_WEEK + hour, self.link)
        return SpeedSums.of_rows(key, self.metres, self.seconds, self.count)


def harmonic_speeds(metres: Floats, seconds: Floats, *, min_metres: float | Floats) -> Floats:
    """Mean speed of each group in m/s; NaN where less than `min_metres` was driven."""
    return np.where((metres >= min_metres) & (seconds > 0), metres / np.maximum(seconds, 1e-9), np.nan)
