"""Metric I: one speed for every road and hour."""

from bluelight.models.metrics.base import FixedMetric, MetricSource


def build(source: MetricSource) -> FixedMetric:
    return FixedMetric(source.network.length_m / source.sums.mean_mps)
