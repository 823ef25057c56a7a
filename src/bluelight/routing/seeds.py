"""Where a search starts and stops for each snapped point, and what it has to pay there."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.kernels import inner_kernel, kernel
from bluelight.network.snapping import SnappedPoints
from bluelight.routing.costs import Costs
from bluelight.routing.graph import Seeds

TIE_BREAK = 1e-7  # a cost too small to matter, except between equals
_FREE = np.zeros(0)


class Doors(NamedTuple):
    """A ragged array of the vertices by which a search leaves each link, or enters it."""

    first: Ints
    vertex: Ints
    are_turns: bool  # whether they are numbered as the network's turns are


class _Prices(NamedTuple):
    """An empty array stands for no charge."""

    link: Floats
    door: Floats
    end: Floats  # by link
    per_snap_m: float


def make_seeds(doors: Doors, length_m: Floats, points: SnappedPoints, costs: Costs, *, leaving: bool) -> Seeds:
    by_end = costs.start if leaving else costs.finish
    prices = _Prices(
        link=costs.link.astype(float, copy=False),
        door=costs.turn.astype(float, copy=False) if doors.are_turns and costs.turn is not None else _FREE,
        end=_FREE if by_end is None else by_end.astype(float, copy=False),
        per_snap_m=float(costs.per_snap_m),
    )
    return Seeds(*_make_seeds(doors, length_m, prices, leaving, *points.arrays()))


@kernel
def _make_seeds(
    doors: Doors, length_m: Floats, prices: _Prices, leaving: bool, links: Ints, offset_m: Floats, distance_m: Floats
) -> tuple[Ints, Ints, Floats, Ints]:
    count = 0
    for link in links.ravel():
        count += doors.first[link + 1] - doors.first[link] if link >= 0 else 0
    first = np.zeros(len(links) + 1, np.int64)
    vertex, cost, candidate = np.empty(count, np.int64), np.empty(count), np.empty(count, np.int64)
    seed = 0
    for row in range(len(links)):
        likeliest = np.inf if len(prices.end) else 0.0
        for column in range(links.shape[1] if len(prices.end) else 0):
            if links[row, column] >= 0:
                likeliest = min(likeliest, _end_cost(prices, links[row], distance_m[row], column))
        for column, link in enumerate(links[row]):
            if link < 0:
                continue
            share_behind = offset_m[row, column] / length_m[link]
            share = max(1 - share_behind if leaving else share_behind, 0.0)
            # A closed link stays closed, even for a share of nothing.
            driving = np.inf if prices.link[link] == np.inf else prices.link[link] * share
            own = driving + (_end_cost(prices, links[row], distance_m[row], column) - likeliest)
            for door in range(doors.first[link], doors.first[link + 1]):
                vertex[seed], candidate[seed] = doors.vertex[door], column
                # Of two candidates that cost the same, the nearer one wins.
                cost[seed] = own + (prices.door[door] if len(prices.door) else 0.0) + TIE_BREAK * column
                seed += 1
        first[row + 1] = seed
    return first, vertex, cost, candidate


@inner_kernel
def _end_cost(prices: _Prices, links: Ints, distance_m: Floats, column: int) -> float:
    """Of taking one of a point's candidates."""
    cost = prices.per_snap_m * (distance_m[column] - distance_m[0])
    return cost + prices.end[links[column]] if len(prices.end) else cost
