"""Kinds of turn, which share a delay and a dislike."""

import numpy as np

from bluelight.arrays import Ints
from bluelight.network.road_types import RoadType
from bluelight.network.roads import RoadNetwork

TURN_DEG = 45  # as in Poulton 2019, 7.5
STRAIGHT, LEFT, RIGHT, BACK = range(4)
KINDS = 4 * 3 * 2


def turn_shapes(network: RoadNetwork) -> Ints:
    angle = network.turns.angle_deg
    return np.select(
        [network.turns.is_u_turn | (abs(angle) > 150), angle < -TURN_DEG, angle > TURN_DEG],
        [BACK, LEFT, RIGHT],
        STRAIGHT,
    )


def turn_kinds(network: RoadNetwork) -> Ints:
    """By shape; onto a bigger, like or smaller road; and after signals or not."""
    turns, size = network.turns, np.minimum(network.road_type, RoadType.ALLEY)
    change = np.sign(size[turns.to_link] - size[turns.from_link]) + 1
    return (turn_shapes(network) * 3 + change) * 2 + (network.signals[turns.from_link] > 0)
