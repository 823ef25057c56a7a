"""What routes pay: for links, for turns, and for starting or ending away from the nearest road."""

from dataclasses import dataclass

import numpy as np

from bluelight.arrays import Floats, Ints, totals
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.network.snapping import SnappedPoints

_HALF_AS_LIKELY_DEG = 30  # a turn of this angle, against going straight on
ROUNDING_M = 1e-6  # a destination no further than this behind its origin is at the same spot


@dataclass(frozen=True, eq=False)
class Costs:
    """What a route pays. Part of a link costs that share of it, and an infinite cost closes a link."""

    link: Floats
    turn: Floats | None = None  # in the order of `RoadNetwork.turns`
    per_snap_m: float = 0.0  # for each metre that an end's candidate lies beyond its nearest
    start: Floats | None = None  # by link, for setting off there. Only the differences between candidates count
    finish: Floats | None = None  # likewise, for stopping there


def leg_costs(network: RoadNetwork, routes: Routes, costs: Costs) -> Floats:
    """The cost of each leg, with the turn into it."""
    by_leg = costs.link[routes.link] * routes.leg_m / network.length_m[routes.link]
    if costs.turn is None:
        return by_leg
    turn = routes.turns(network)
    return by_leg + np.where(turn >= 0, costs.turn[turn], 0)


def spread_turns(network: RoadNetwork, costs: Costs) -> Floats:
    """Each link's cost, plus the mean cost of the turns at its end. Most vehicles go straight on."""
    if costs.turn is None:
        return costs.link.astype(float)
    turns = network.turns
    likelihood = np.where(turns.is_u_turn, 0.0, 1 / (1 + (turns.angle_deg / _HALF_AS_LIKELY_DEG) ** 2))
    weighted_cost = totals(turns.from_link, likelihood * costs.turn, network.link_count)
    total_likelihood = totals(turns.from_link, likelihood, network.link_count)
    return costs.link + weighted_cost / np.maximum(total_likelihood, 1e-9)


def partial_costs(costs: Costs, link: Ints, share: Floats) -> Floats:
    """The cost of driving a share of each link. A closed link stays closed, even for a share of nothing."""
    whole = costs.link[link]
    part = np.nan_to_num(whole, posinf=0) * np.maximum(share, 0)
    return np.where(np.isinf(whole), np.inf, part)


def snap_costs(points: SnappedPoints, costs: Costs) -> Floats:
    """The cost of taking each candidate in place of its point's nearest."""
    distance_m = np.where(points.link >= 0, points.distance_m, 0)
    return costs.per_snap_m * (distance_m - distance_m[:, :1])


def direct_costs(network: RoadNetwork, origins: SnappedPoints, destinations: SnappedPoints, costs: Costs) -> Floats:
    """The cost of driving from origin to destination without leaving one link; infinite where that cannot be done.

    Each query has a row, with a column for each pair of candidates, ordered by the origin's candidate first.
    `start` and `finish` are not paid, so that they never send a vehicle round the block to where it already is.
    """
    origin_link = origins.link[:, :, None]
    same_link = (origin_link == destinations.link[:, None, :]) & (origin_link >= 0)
    ahead_m = destinations.offset_m[:, None, :] - origins.offset_m[:, :, None]
    row, start, end = np.nonzero(same_link & (ahead_m >= -ROUNDING_M))
    link = origins.link[row, start]
    driving = partial_costs(costs, link, ahead_m[row, start, end] / network.length_m[link])

    direct = np.full(ahead_m.shape, np.inf)
    direct[row, start, end] = (
        driving + snap_costs(origins, costs)[row, start] + snap_costs(destinations, costs)[row, end]
    )
    pair_count = origins.link.shape[1] * destinations.link.shape[1]
    return direct.reshape(len(origins), pair_count)
