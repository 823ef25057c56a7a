"""Where a search starts and stops for each snapped point, and what it has to pay there."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.kernels import inner_kernel, kernel
from bluelight.network.snapping import Candidates
from bluelight.routing.costs import Costs
from bluelight.routing.graph import Seeds

TIE_BREAK = 1e-7  # a cost too small to matter, except between equals
_FREE = np.zeros(0)


class Doors(NamedTuple):
    """A ragged array of the vertices by which a search leaves each link, or enters it."""

    first: Ints
    vertex: Ints
    are_turns: bool  # whether they are numbered as the network's turns are


class Seeder(NamedTuple):
    """For leaving points, or for arriving at them. An empty array of costs stands for no charge."""

    doors: Doors
    leaving: bool
    length_m: Floats
    link_cost: Floats
    door_cost: Floats
    end_cost: Floats  # by link
    per_snap_m: float


def make_seeder(doors: Doors, length_m: Floats, costs: Costs, *, leaving: bool) -> Seeder:
    by_end = costs.start if leaving else costs.finish
    return Seeder(
        doors,
        leaving,
        length_m,
        link_cost=np.ascontiguousarray(costs.link, float),
        door_cost=np.ascontiguousarray(costs.turn, float) if doors.are_turns and costs.turn is not None else _FREE,
        end_cost=_FREE if by_end is None else np.ascontiguousarray(by_end, float),
        per_snap_m=float(costs.per_snap_m),
    )


@kernel
def make_seeds(seeder: Seeder, candidates: Candidates) -> Seeds:
    doors = seeder.doors
    links, offset_m, distance_m = candidates
    count = 0
    for link in links.ravel():
        count += doors.first[link + 1] - doors.first[link] if link >= 0 else 0
    first = np.zeros(len(links) + 1, np.int64)
    vertex, cost, candidate = np.empty(count, np.int64), np.empty(count), np.empty(count, np.int64)
    seed = 0
    for row in range(len(links)):
        likeliest = np.inf if len(seeder.end_cost) else 0.0
        for column in range(links.shape[1] if len(seeder.end_cost) else 0):
            if links[row, column] >= 0:
                likeliest = min(likeliest, _end_cost(seeder, links[row], distance_m[row], column))
        for column, link in enumerate(links[row]):
            if link < 0:
                continue
            share_behind = offset_m[row, column] / seeder.length_m[link]
            share = max(1 - share_behind if seeder.leaving else share_behind, 0.0)
            # A closed link stays closed, even for a share of nothing.
            driving = np.inf if seeder.link_cost[link] == np.inf else seeder.link_cost[link] * share
            own = driving + (_end_cost(seeder, links[row], distance_m[row], column) - likeliest)
            for door in range(doors.first[link], doors.first[link + 1]):
                vertex[seed], candidate[seed] = doors.vertex[door], column
                # Of two candidates that cost the same, the nearer one wins.
                cost[seed] = own + (seeder.door_cost[door] if len(seeder.door_cost) else 0.0) + TIE_BREAK * column
                seed += 1
        first[row + 1] = seed
    return Seeds(first, vertex, cost, candidate)


@inner_kernel
def _end_cost(seeder: Seeder, links: Ints, distance_m: Floats, column: int) -> float:
    """Of taking one of a point's candidates."""
    cost = seeder.per_snap_m * (distance_m[column] - distance_m[0])
    return cost + seeder.end_cost[links[column]] if len(seeder.end_cost) else cost
