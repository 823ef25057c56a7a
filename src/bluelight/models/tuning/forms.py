"""Cost forms: a few parameters that give every link a cost in seconds."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bluelight.arrays import Floats
from bluelight.models.metrics.road_type import road_type_seconds
from bluelight.models.metrics.settings import SpeedSettings
from bluelight.network.road_types import ROAD_TYPE_NAMES
from bluelight.network.roads import RoadNetwork

WEIGHT_PER_S = 20  # Rosenberg and Wiklund, 2.1.1
_MIN_WEIGHT_PER_M = 0.05
_SPEED_CLASS_KMH = (100, 70, 50, 30)  # class 1 is 100 and over, class 5 is under 30
_SPEED_CLASS_BY_TYPE = np.array([1, 2, 3, 3, 4, 5, 5, 5, 5])


@dataclass(frozen=True, eq=False)
class CostForm:
    names: tuple[str, ...]
    start: Floats
    step: Floats  # a tuner's first move
    low: Floats
    high: Floats
    link_seconds: Callable[[RoadNetwork, Floats], Floats]


def cost_form(name: str, speeds: SpeedSettings) -> CostForm:
    return _blrcm_form(speeds) if name == "blrcm" else _ROSENBERG[name]


def _blrcm_form(speeds: SpeedSettings) -> CostForm:
    """Metric II's speeds in mph, and then its junction delay in seconds (Poulton 2019, 8.1)."""

    def vector(*, mph: float, delay_s: float) -> Floats:
        return np.append(np.full(len(ROAD_TYPE_NAMES), mph), delay_s)

    def link_seconds(network: RoadNetwork, values: Floats) -> Floats:
        return road_type_seconds(network, speeds_mph=values[:-1], junction_delay_s=values[-1])

    start = np.append([speeds.metric_2_mph[road] for road in ROAD_TYPE_NAMES], speeds.junction_delay_s)
    return CostForm(
        names=(*(f"{road}_mph" for road in ROAD_TYPE_NAMES), "junction_delay_s"),
        start=start,
        step=vector(mph=15.0, delay_s=5.0),
        low=np.minimum(vector(mph=1.0, delay_s=0.0), start),
        high=np.maximum(vector(mph=70.0, delay_s=15.0), start),
        link_seconds=link_seconds,
    )


def _weight_form(
    weight: Callable[[Floats, Floats, Floats], Floats], *, letter: str, start: list[float], high: list[float]
) -> CostForm:
    """A weight per metre from five classes each of size and speed, where class 1 is the biggest or fastest."""

    def link_seconds(network: RoadNetwork, values: Floats) -> Floats:
        size = np.minimum(network.road_type + 1.0, 5)
        by_limit = 1.0 + np.digitize(network.speed_limit_kmh, _SPEED_CLASS_KMH)
        speed = np.where(np.isnan(network.speed_limit_kmh), _SPEED_CLASS_BY_TYPE[network.road_type], by_limit)
        return network.length_m * np.maximum(weight(values, size, speed), _MIN_WEIGHT_PER_M) / WEIGHT_PER_S

    return CostForm(
        names=tuple(f"{letter}{number + 1}" for number in range(len(start))),
        start=np.array(start),
        step=np.array(high) / 4,
        low=np.zeros(len(start)),
        high=np.array(high),
        link_seconds=link_seconds,
    )


def _equation_2_1(c: Floats, size: Floats, speed: Floats) -> Floats:
    return (c[0] + c[1] * size) * (c[2] + c[3] * speed)


def _equation_4_1(a: Floats, size: Floats, speed: Floats) -> Floats:
    return a[0] + a[1] * speed + a[2] * speed**2 + a[3] * size + a[4] * size**2


def _equation_4_2(b: Floats, size: Floats, speed: Floats) -> Floats:
    return (b[0] + b[1] * speed + b[2] * speed**2) * (b[3] + b[4] * size + b[5] * size**2)


# Only equation 2.1 has published values; the others start from weights that rise with each class.
_ROSENBERG = {
    "rosenberg-linear": _weight_form(_equation_2_1, letter="c", start=[0.1, 0.6, 0.1, 0.7], high=[3, 1, 3, 1]),
    "rosenberg-sum": _weight_form(
        _equation_4_1, letter="a", start=[0.5, 0.2, 0.02, 0.2, 0.02], high=[4, 1, 0.2, 1, 0.2]
    ),
    "rosenberg-product": _weight_form(
        _equation_4_2, letter="b", start=[0.7, 0.2, 0.02, 0.7, 0.2, 0.02], high=[3, 1, 0.2, 3, 1, 0.2]
    ),
}
