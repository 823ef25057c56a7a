"""Metric IV: by grid cell, road type, vehicle type and hour of the week."""

import numpy as np

from bluelight.models.metrics.base import MetricSource
from bluelight.models.metrics.zones import ZoneMetric


def build(source: MetricSource) -> ZoneMetric:
    """A road type that was hardly driven in an hour takes Metric III."""
    daily = source.metric("daily")
    assert isinstance(daily, ZoneMetric)
    return ZoneMetric(source, daily.grid, period_of_slot=np.arange(source.slots), fallback=daily.zone_speeds)
