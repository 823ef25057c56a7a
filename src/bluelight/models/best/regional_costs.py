"""Join the route costs that regions have learned into those of the whole network."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.models.best.choice import RouteCosts
from bluelight.models.best.regions import Region
from bluelight.network.roads import RoadNetwork


def joined_costs(
    network: RoadNetwork, regions: Sequence[Region], learned: Sequence[RouteCosts], *, passes: Ints
) -> RouteCosts:
    """`learned` is by region, on the links that it sees. `passes` is how often each link was driven."""
    turns = network.turns
    periods = max(len(costs.link) for costs in learned)
    joined = RouteCosts.with_free_ends(np.empty((periods, network.link_count)), np.empty(len(turns.to_link)))
    for (own, seen, _), costs, scale in zip(regions, learned, _scales(regions, learned, passes), strict=True):
        joined.link[:, own] = scale * costs.link[:, own[seen]]
        joined.start[own] = costs.start[own[seen]]
        joined.finish[own] = costs.finish[own[seen]]
        is_own_turn = own[turns.from_link]
        joined.turn[is_own_turn] = scale * costs.turn[is_own_turn[seen[turns.from_link] & seen[turns.to_link]]]
    return joined


def _scales(regions: Sequence[Region], learned: Sequence[RouteCosts], passes: Ints) -> Floats:
    """The factors under which neighbours agree best on what the roads that they share cost, by least squares.

    Routes fix only the ratios of costs, so each region's level drifts. Left so, routes would lean to the cheaper side.
    """
    link_s = [costs.link.mean(axis=0) for costs in learned]
    equations, log_ratios = np.zeros((len(regions), len(regions))), np.zeros(len(regions))
    for pair in combinations(range(len(regions)), 2):
        one, other = pair
        shared = regions[one].seen & regions[other].seen & (regions[one].own | regions[other].own)
        weight = passes[shared].sum()
        if weight:
            one_s, other_s = (passes[shared] @ link_s[each][shared[regions[each].seen]] for each in pair)
            equations[np.ix_(pair, pair)] += weight * np.array([[1, -1], [-1, 1]])
            log_ratios[list(pair)] += weight * np.log([other_s / one_s, one_s / other_s])
    return np.exp(np.linalg.lstsq(equations, log_ratios)[0])  # of all that fit, the factors nearest to one
