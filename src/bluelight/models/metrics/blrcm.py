"""The blue-light route-choice model (BLRCM): costs that were tuned until the cheapest routes are those driven."""

from bluelight.models.metrics.base import FixedMetric, MetricSource


def build(source: MetricSource) -> FixedMetric:
    return FixedMetric(source.blrcm_s)
