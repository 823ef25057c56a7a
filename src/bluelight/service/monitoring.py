"""How the service is doing, for a load balancer and for Prometheus."""

import math
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily, InfoMetricFamily, Metric
from prometheus_client.registry import Collector

from bluelight.service.keeper import Keeper

_BUCKETS_S = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)
_DAY_S = 86_400


def health(keeper: Keeper) -> dict[str, Any]:
    """A model's age is the time since the last journey that it learned from."""
    served = keeper.served
    until_s = served.model.trained_until_s
    return {
        "status": "ok",
        "model_version": served.loaded.version,
        "trained_until": None if until_s is None else datetime.fromtimestamp(round(until_s), UTC).isoformat(),
        "model_age_days": None if until_s is None else round((time.time() - until_s) / _DAY_S, 1),
        "closures": len(served.closures),
        "problems": sorted(keeper.problems),  # the log has the details, which are not for everyone
    }


class Metrics(Collector):
    def __init__(self, keeper: Keeper) -> None:
        self._keeper = keeper
        self.registry = CollectorRegistry()
        self._requests = Counter("bluelight_requests", "Requests", ["endpoint", "status"], registry=self.registry)
        self._seconds = Histogram(
            "bluelight_request_seconds", "Time to answer", ["endpoint"], buckets=_BUCKETS_S, registry=self.registry
        )
        ProcessCollector(registry=self.registry)
        self.registry.register(self)

    def count(self, endpoint: str, status: int, seconds: float) -> None:
        self._requests.labels(endpoint, status).inc()
        self._seconds.labels(endpoint).observe(seconds)

    def collect(self) -> Iterator[Metric]:
        served = self._keeper.served
        age_s = time.time() - (served.model.trained_until_s or math.nan)
        yield InfoMetricFamily("bluelight_model", "The model that is answering", {"version": served.loaded.version})
        yield GaugeMetricFamily("bluelight_model_age_seconds", "Since the last journey that it learned from", age_s)
        yield GaugeMetricFamily("bluelight_closures", "Closures in force", len(served.closures))
        yield GaugeMetricFamily("bluelight_problems", "Those that /health lists", len(self._keeper.problems))
