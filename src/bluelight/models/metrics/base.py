"""What a metric is, and what it is built from."""

from dataclasses import dataclass
from importlib import import_module
from typing import Protocol, runtime_checkable

from bluelight.arrays import Floats, Ints
from bluelight.models.metrics.settings import SpeedSettings
from bluelight.models.sums import SpeedSums
from bluelight.network.roads import RoadNetwork


class Metric(Protocol):
    @property
    def varies(self) -> bool:
        """Whether the slot matters."""

    def seconds(self, link: Ints, slot: Ints) -> Floats:
        """The time to drive each whole link in its slot (vehicle type * 168 + hour of the week)."""


@runtime_checkable
class QuickMetric(Protocol):
    """What a metric that varies may add, to be routed by more quickly."""

    def alike_slots(self, slot: Ints) -> Ints:
        """For each slot, the first with the same times."""

    def every_link_s(self, slot: int) -> Floats:
        """As `seconds` gives them."""


@dataclass(frozen=True, eq=False)
class FixedMetric:
    """The same times for every vehicle and hour."""

    link_s: Floats
    varies: bool = False

    def seconds(self, link: Ints, slot: Ints) -> Floats:
        return self.link_s[link]


class NotLearnedError(Exception):
    """A metric asked for something that the model has not learned."""


class MetricSource:
    """What a model offers its metrics. It builds each one once, so that they can share their tables."""

    def __init__(
        self,
        network: RoadNetwork,
        settings: SpeedSettings,
        *,
        slots: int,
        sums: SpeedSums | None,
        blrcm_s: Floats | None,
    ) -> None:
        self.network = network
        self.settings = settings
        self.slots = slots
        self._sums = sums
        self._blrcm_s = blrcm_s
        self._built: dict[str, Metric] = {}

    @property
    def sums(self) -> SpeedSums:
        if self._sums is None:
            raise NotLearnedError
        return self._sums

    @property
    def blrcm_s(self) -> Floats:
        if self._blrcm_s is None:
            raise NotLearnedError
        return self._blrcm_s

    def metric(self, module: str) -> Metric:
        if module not in self._built:
            self._built[module] = import_module(f"bluelight.models.metrics.{module}").build(self)
        return self._built[module]
