"""Metrics I to V of Poulton 2019, chapter 6: seconds per link, by vehicle type and hour."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator

from bluelight.arrays import Floats, Ints, totals
from bluelight.models.grid import Grid
from bluelight.models.sums import SpeedSums, harmonic_speeds, sum_keys
from bluelight.network.road_types import ROAD_TYPE_NAMES
from bluelight.network.roads import RoadNetwork
from bluelight.settings import Settings
from bluelight.units import HOURS_PER_WEEK, MPS_PER_MPH

_MIN_TYPE_M = 100
_PUBLISHED_MPH = dict(zip(ROAD_TYPE_NAMES, (35.0, 29.0, 24.0, 19.0, 14.0, 3.0, 2.0, 5.0, 5.0), strict=True))


class SpeedSettings(Settings):
    """Metric II's defaults are the London Ambulance Service's, from Table 6.1."""

    metric_2_mph: dict[str, PositiveFloat] = _PUBLISHED_MPH
    junction_delay_s: NonNegativeFloat = 2.5
    cell_m: float = Field(default=500, ge=50)
    min_metres: float = Field(default=10_000, ge=1)
    min_passes: PositiveFloat = 3

    @field_validator("metric_2_mph")
    @classmethod
    def _every_road_type(cls, given: dict[str, float]) -> dict[str, float]:
        if unknown := set(given) - set(ROAD_TYPE_NAMES):
            raise ValueError(f"{', '.join(sorted(unknown))} is not one of {', '.join(ROAD_TYPE_NAMES)}")
        return _PUBLISHED_MPH | given


class Metric(Protocol):
    @property
    def varies(self) -> bool:
        """Whether the slot matters."""

    def seconds(self, link: Ints, slot: Ints) -> Floats:
        """The time to drive each whole link in its slot (vehicle type * 168 + hour of the week)."""


@dataclass(frozen=True, eq=False)
class FixedMetric:
    link_s: Floats
    varies: bool = False

    def seconds(self, link: Ints, slot: Ints) -> Floats:
        return self.link_s[link]


def constant_metric(network: RoadNetwork, sums: SpeedSums) -> FixedMetric:
    """Metric I."""
    return FixedMetric(network.length_m / _mean_mps(sums))


def road_type_seconds(network: RoadNetwork, speeds_mph: Floats, junction_delay_s: float) -> Floats:
    return network.length_m / (speeds_mph * MPS_PER_MPH)[network.road_type] + junction_delay_s


def road_type_metric(network: RoadNetwork, settings: SpeedSettings) -> FixedMetric:
    """Metric II."""
    speeds_mph = np.array([settings.metric_2_mph[name] for name in ROAD_TYPE_NAMES])
    return FixedMetric(road_type_seconds(network, speeds_mph, settings.junction_delay_s))


def _mean_mps(sums: SpeedSums) -> float:
    return float(sums.metres.sum(dtype=float) / sums.seconds.sum(dtype=float))


class GridMetric:
    """Metric III: by grid cell, road type, vehicle type and hour of the day. Given III, Metric IV: hour of the week.

    Thin cells borrow from the rings around them. A road type hardly driven in that hour takes Metric III,
    or else the type's mean over all hours.
    """

    varies = True

    def __init__(
        self,
        network: RoadNetwork,
        sums: SpeedSums,
        settings: SpeedSettings,
        *,
        slots: int,
        daily: "GridMetric | None" = None,
    ) -> None:
        self.network, self.sums, self.min_metres, self.daily = network, sums, settings.min_metres, daily
        self.grid: Grid = daily.grid if daily else Grid.over(network, settings.cell_m)
        week = np.arange(slots)
        self._row = week if daily else week // HOURS_PER_WEEK * 24 + week % 24
        self._mps = np.zeros((self._row.max() + 1, len(self.grid.zones)), dtype=np.float32)
        if not daily:
            road_type = network.road_type[sums.link]
            metres, seconds = (
                totals(road_type, column, len(ROAD_TYPE_NAMES)) for column in (sums.metres, sums.seconds)
            )
            by_type = np.nan_to_num(harmonic_speeds(metres, seconds, min_metres=_MIN_TYPE_M), nan=_mean_mps(sums))
            self._any_hour_mps = by_type[self.grid.zones[:, 0]]

    def seconds(self, link: Ints, slot: Ints) -> Floats:
        for wanted in np.flatnonzero(np.bincount(slot)).tolist():
            self._speeds(wanted)
        return self.network.length_m[link] / self._mps[self._row[slot], self.grid.zone_of_link[link]]

    def _speeds(self, slot: int) -> Floats:
        """Speeds by zone, worked out on first use."""
        row = self._row[slot]
        if not self._mps[row, 0]:
            driven = np.zeros((2, len(self.grid.zones)))
            for sums in map(self.sums.of_slot, np.flatnonzero(self._row == row).tolist()):
                zone = self.grid.zone_of_link[sums.link]
                driven += [totals(zone, column, driven.shape[1]) for column in (sums.metres, sums.seconds)]
            mps = self.grid.ring_speeds(driven[0], driven[1], min_metres=self.min_metres)
            self._mps[row] = np.where(
                np.isnan(mps), self.daily._speeds(slot) if self.daily else self._any_hour_mps, mps
            )
        return self._mps[row]


@dataclass(frozen=True, eq=False)
class LinkMetric:
    """Metric V: by link, vehicle type and hour of the week, and Metric IV where that was driven too seldom."""

    weekly: GridMetric
    min_passes: float
    varies: bool = True

    def seconds(self, link: Ints, slot: Ints) -> Floats:
        sums, seconds = self.weekly.sums, self.weekly.seconds(link, slot)
        if len(slot) and slot.min() == slot.max():
            sums = sums.of_slot(int(slot[0]))  # a short table to search, when routing asks for every link
        if not len(sums.key):
            return seconds
        key = sum_keys(slot, link)
        row = np.minimum(np.searchsorted(sums.key, key), len(sums.key) - 1)
        seen = np.flatnonzero(sums.key[row] == key)
        length_m = self.weekly.network.length_m[link[seen]]
        enough_m = 0.99 * self.min_passes * length_m
        mps = harmonic_speeds(sums.metres[row[seen]], sums.seconds[row[seen]], min_metres=enough_m)
        seconds[seen] = np.where(np.isnan(mps), seconds[seen], length_m / mps)
        return seconds
