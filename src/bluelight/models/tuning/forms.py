"""Cost forms: a few parameters that give every link a cost in seconds."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bluelight.arrays import Floats
from bluelight.models.metrics import SpeedSettings, road_type_seconds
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
    if name != "blrcm":
        return _ROSENBERG[name]
    start = np.array([*(speeds.metric_2_mph[road] for road in ROAD_TYPE_NAMES), speeds.junction_delay_s])
    return CostForm(  # Poulton 2019, 8.1
        names=(*(f"{road}_mph" for road in ROAD_TYPE_NAMES), "junction_delay_s"),
        start=start,
        step=np.array([15.0] * 9 + [5.0]),
        low=np.minimum([1.0] * 9 + [0.0], start),
        high=np.maximum([70.0] * 9 + [15.0], start),
        link_seconds=lambda network, values: road_type_seconds(network, values[:-1], values[-1]),
    )


def _weight_form(
    letter: str, start: list[float], high: list[float], weight: Callable[[Floats, Floats, Floats], Floats]
) -> CostForm:
    """A weight per metre from five classes each of size and speed, where class 1 is the biggest or fastest."""

    def link_seconds(network: RoadNetwork, values: Floats) -> Floats:
        size = np.minimum(network.road_type + 1.0, 5)
        by_limit = 1.0 + np.digitize(network.speed_limit_kmh, _SPEED_CLASS_KMH)
        speed = np.where(np.isnan(network.speed_limit_kmh), _SPEED_CLASS_BY_TYPE[network.road_type], by_limit)
        return network.length_m * np.maximum(weight(values, size, speed), _MIN_WEIGHT_PER_M) / WEIGHT_PER_S

    names, top = tuple(f"{letter}{number + 1}" for number in range(len(start))), np.array(high)
    return CostForm(names, np.array(start), top / 4, np.zeros(len(start)), top, link_seconds)


# Equations 2.1, 4.1 and 4.2. Only 2.1 has published values; the others start from weights that rise with each class.
_ROSENBERG = {
    "rosenberg-linear": _weight_form(
        "c", [0.1, 0.6, 0.1, 0.7], [3, 1, 3, 1], lambda c, size, speed: (c[0] + c[1] * size) * (c[2] + c[3] * speed)
    ),
    "rosenberg-sum": _weight_form(
        "a",
        [0.5, 0.2, 0.02, 0.2, 0.02],
        [4, 1, 0.2, 1, 0.2],
        lambda a, size, speed: a[0] + a[1] * speed + a[2] * speed**2 + a[3] * size + a[4] * size**2,
    ),
    "rosenberg-product": _weight_form(
        "b",
        [0.7, 0.2, 0.02, 0.7, 0.2, 0.02],
        [3, 1, 0.2, 3, 1, 0.2],
        lambda b, size, speed: (b[0] + b[1] * speed + b[2] * speed**2) * (b[3] + b[4] * size + b[5] * size**2),
    ),
}
