"""Metric II: a stated speed for each road type, and a delay at each junction."""

import numpy as np

from bluelight.arrays import Floats
from bluelight.models.metrics.base import FixedMetric, MetricSource
from bluelight.network.road_types import ROAD_TYPE_NAMES
from bluelight.network.roads import RoadNetwork
from bluelight.units import MPS_PER_MPH


def build(source: MetricSource) -> FixedMetric:
    speeds_mph = np.array([source.settings.metric_2_mph[name] for name in ROAD_TYPE_NAMES])
    return FixedMetric(road_type_seconds(source.network, speeds_mph, source.settings.junction_delay_s))


def road_type_seconds(network: RoadNetwork, speeds_mph: Floats, junction_delay_s: float) -> Floats:
    speeds_mps = speeds_mph * MPS_PER_MPH
    return network.length_m / speeds_mps[network.road_type] + junction_delay_s
