"""Which links, turns and hours share a weight, so that what is seldom driven borrows from what is like it.

Each function gives a design matrix: a row for each thing, and a column for each weight. A thing's value is the sum of
its weights. A larger entry lets the data move that weight more easily.
"""

import numpy as np
from scipy.sparse import csr_array, hstack

from bluelight.arrays import Floats, Ints
from bluelight.models.best.speeds import road_bands
from bluelight.models.best.turn_kinds import turn_kinds
from bluelight.network.roads import RoadNetwork
from bluelight.units import HOURS_PER_WEEK

_LIMIT_STEP_KMH = 20
_WEEKEND_FROM_H = 120
_SPARSEST_TABLE = 4  # a table of the keys that occur is quicker than sorting, if it is no more than this much longer


def numbered(*keys: Ints) -> Ints:
    """A number for each distinct combination of the keys."""
    number = _ranks(keys[0])
    for key in keys[1:]:
        rank = _ranks(key)
        number = _ranks(number * (rank.max(initial=0) + 1) + rank)
    return number


def _ranks(key: Ints) -> Ints:
    """Each one's place among the distinct keys."""
    key = key.astype(np.int64) - key.min(initial=0)
    if key.max(initial=0) > _SPARSEST_TABLE * len(key):
        return np.unique(key, return_inverse=True)[1]
    return np.cumsum(np.bincount(key) > 0)[key] - 1


def one_hot(*keys: Ints) -> csr_array:
    group = numbered(*keys).astype(np.int32)
    first = np.arange(len(group) + 1, dtype=np.int32)
    return csr_array((np.ones(len(group), np.float32), group, first), shape=(len(group), group.max(initial=0) + 1))


def side_by_side(*designs: csr_array) -> csr_array:
    return hstack(designs, format="csr", dtype=np.float32)


def cells(x: Floats, y: Floats, cell_m: float, *, shift: float = 0.0) -> Ints:
    """Grids of different sizes are shifted, so that their edges do not fall in one place."""
    return numbered(np.floor(x / cell_m + shift).astype(int), np.floor(y / cell_m + shift).astype(int))


def compass_quarters(network: RoadNetwork) -> Ints:
    east_m = network.node_x[network.link_to] - network.node_x[network.link_from]
    north_m = network.node_y[network.link_to] - network.node_y[network.link_from]
    return np.round(np.arctan2(east_m, north_m) / (np.pi / 2)).astype(int) % 4


def streets(network: RoadNetwork) -> Ints:
    """By name and road type. Roads with no name are grouped by type alone."""
    return numbered(network.name_id, network.road_type)


def stretches(network: RoadNetwork) -> Ints:
    """The links of one street, in one direction, within a few hundred metres."""
    return numbered(streets(network), compass_quarters(network), cells(*network.midpoints, 350, shift=0.2))


def place_design(network: RoadNetwork) -> csr_array:
    """By link, from the whole city down to its stretch."""
    x, y = network.midpoints
    band = road_bands(network.road_type)
    direction = compass_quarters(network)
    return side_by_side(
        one_hot(np.zeros_like(band)),
        one_hot(network.road_type),
        one_hot(band, cells(x, y, 2000)),
        one_hot(band, cells(x, y, 800, shift=0.5)),
        one_hot(cells(x, y, 300)),
        0.7 * one_hot(band, direction, cells(x, y, 1500, shift=0.3)),
        one_hot(streets(network), direction, cells(x, y, 1000, shift=0.7)),
        one_hot(stretches(network)),
    )


def link_design(network: RoadNetwork, places: csr_array) -> csr_array:
    limit = np.nan_to_num(network.speed_limit_kmh // _LIMIT_STEP_KMH, nan=-1).astype(int)
    return side_by_side(places, one_hot(network.road_type, limit), 0.4 * one_hot(np.arange(network.link_count)))


def turn_design(network: RoadNetwork) -> csr_array:
    """By turn: its kind, its junction, the approach to that junction, and itself."""
    approach = network.turns.from_link
    return side_by_side(
        0.5 * one_hot(turn_kinds(network)),
        one_hot(network.link_to[approach]),
        one_hot(approach),
        one_hot(np.arange(len(approach))),
    )


def end_design(network: RoadNetwork) -> csr_array:
    """By link, as the place where a journey starts or ends."""
    x, y = network.midpoints
    return side_by_side(
        one_hot(np.zeros(network.link_count, dtype=int)),
        one_hot(cells(x, y, 1000, shift=0.6)),
        one_hot(cells(x, y, 300, shift=0.3)),
        2 * one_hot(cells(x, y, 100)),
        2 * one_hot(np.arange(network.link_count)),
    )


def slot_design(slots: int) -> csr_array:
    """By slot. Each hour shares in the weights of the hours on either side."""
    vehicle, hour = np.divmod(np.arange(slots), HOURS_PER_WEEK)
    weekend = np.where(hour >= _WEEKEND_FROM_H, 1, 0)
    by_hour = side_by_side(one_hot(hour % 24), one_hot(hour % 24, weekend), 0.25 * one_hot(hour))
    neighbours = by_hour[(hour - 1) % HOURS_PER_WEEK] + by_hour[(hour + 1) % HOURS_PER_WEEK]
    return side_by_side(one_hot(vehicle), 0.5 * one_hot(hour // 24), 0.7 * by_hour + 0.35 * neighbours)
