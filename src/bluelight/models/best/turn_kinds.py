"""Kinds of turn, which share a delay and a dislike."""

import numpy as np

from bluelight.arrays import Ints
from bluelight.network.road_types import RoadType
from bluelight.network.roads import RoadNetwork

TURN_DEG = 45  # as in Poulton 2019, 7.5
_BACK_DEG = 150
STRAIGHT, LEFT, RIGHT, BACK = range(4)
_SHAPES = 4
_SIZE_CHANGES = 3
_SIGNAL_STATES = 2
KINDS = _SHAPES * _SIZE_CHANGES * _SIGNAL_STATES


def turn_shapes(network: RoadNetwork) -> Ints:
    angle_deg = network.turns.angle_deg
    goes_back = network.turns.is_u_turn | (abs(angle_deg) > _BACK_DEG)
    return np.select([goes_back, angle_deg < -TURN_DEG, angle_deg > TURN_DEG], [BACK, LEFT, RIGHT], STRAIGHT)


def turn_kinds(network: RoadNetwork) -> Ints:
    """By shape; onto a bigger, like or smaller road; and after signals or not."""
    turns = network.turns
    size = np.minimum(network.road_type, RoadType.ALLEY)
    size_change = np.sign(size[turns.to_link] - size[turns.from_link]) + 1
    signalled = np.where(network.signals[turns.from_link] > 0, 1, 0)
    shape = (_SHAPES, _SIZE_CHANGES, _SIGNAL_STATES)
    return np.ravel_multi_index((turn_shapes(network), size_change, signalled), shape)
