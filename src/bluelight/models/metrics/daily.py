"""Metric III: by grid cell, road type, vehicle type and hour of the day."""

import numpy as np

from bluelight.arrays import Floats, totals
from bluelight.models.grid import Grid
from bluelight.models.metrics.base import MetricSource
from bluelight.models.metrics.zones import ZoneMetric
from bluelight.models.sums import harmonic_speeds
from bluelight.network.road_types import ROAD_TYPE_NAMES
from bluelight.units import HOURS_PER_WEEK

_MIN_TYPE_M = 100


def build(source: MetricSource) -> ZoneMetric:
    """A road type that was hardly driven in an hour takes its mean over all hours."""
    grid = Grid.over(source.network, source.settings.cell_m)
    any_hour_mps = _road_type_speeds(source)[grid.road_type]
    vehicle, hour = np.divmod(np.arange(source.slots), HOURS_PER_WEEK)
    return ZoneMetric(source, grid, period_of_slot=vehicle * 24 + hour % 24, fallback=lambda slot: any_hour_mps)


def _road_type_speeds(source: MetricSource) -> Floats:
    sums = source.sums
    road_type = source.network.road_type[sums.link]
    metres = totals(road_type, sums.metres, len(ROAD_TYPE_NAMES))
    seconds = totals(road_type, sums.seconds, len(ROAD_TYPE_NAMES))
    return np.nan_to_num(harmonic_speeds(metres, seconds, min_metres=_MIN_TYPE_M), nan=sums.mean_mps)
