"""Cut a large network into regions that few journeys leave, so that their route choice can be learned side by side."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints, run_starts
from bluelight.models.queries import Queries
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes

_LINKS_TO_HALVE = 200_000
_JOURNEYS_TO_HALVE = 10_000
_LEAST_JOURNEYS_SHARE = 0.35  # in either half
_MOST_CROSSING_SHARE = 0.2  # the pieces of a journey do not show which of two distant ways it preferred
_MARGIN_M = 2000  # so that a route near the border still has its rivals


class Region(NamedTuple):
    own: Bools  # by link of the whole network: those whose costs it decides, with the turns out of them
    seen: Bools  # those, and the links in a margin round them
    share: float  # of the journeys, that start in it


def cut_into_regions(network: RoadNetwork, journeys: Queries) -> list[Region]:
    """The network is halved again and again, with half of the journeys on each side. A small one stays whole."""
    node_at = np.column_stack([network.node_x, network.node_y])
    link_at = (node_at[network.link_from] + node_at[network.link_to]) / 2  # the same for both directions of a road
    origin = np.column_stack([journeys.from_x, journeys.from_y])
    destination = np.column_stack([journeys.to_x, journeys.to_y])
    every_link = np.ones(network.link_count, dtype=bool)
    regions = _halved(Region(every_link, every_link, share=1.0), link_at, origin, destination)
    return [_with_all_its_turns(region, network) for region in regions]


def _halved(region: Region, link_at: Floats, origin: Floats, destination: Floats) -> list[Region]:
    """Positions are rows of x and y. The journeys are those that start in the region."""
    if region.own.sum() < _LINKS_TO_HALVE or len(origin) < _JOURNEYS_TO_HALVE:
        return [region]
    axis = origin.std(axis=0).argmax()
    border = np.median(origin[:, axis])
    starts_beyond = origin[:, axis] > border
    far_share = float(starts_beyond.mean())  # under a half, if many start at one station on the border
    crosses = starts_beyond != (destination[:, axis] > border)
    beyond_m = link_at[:, axis] - border
    near = Region(region.own & (beyond_m <= 0), region.seen & (beyond_m <= _MARGIN_M), region.share * (1 - far_share))
    far = Region(region.own & (beyond_m > 0), region.seen & (beyond_m > -_MARGIN_M), region.share * far_share)
    is_even = far_share >= _LEAST_JOURNEYS_SHARE and min(near.own.sum(), far.own.sum()) >= _LINKS_TO_HALVE / 4
    if not is_even or crosses.mean() > _MOST_CROSSING_SHARE:
        return [region]
    return [
        *_halved(near, link_at, origin[~starts_beyond], destination[~starts_beyond]),
        *_halved(far, link_at, origin[starts_beyond], destination[starts_beyond]),
    ]


def _with_all_its_turns(region: Region, network: RoadNetwork) -> Region:
    """A long road may begin at one of the region's junctions, and yet have its middle beyond the margin."""
    is_reached = np.zeros(network.node_count, dtype=bool)
    is_reached[network.link_to[region.own]] = True
    leads_on = is_reached[network.link_from]
    leads_back = (network.reverse >= 0) & leads_on[network.reverse]
    return region._replace(seen=region.seen | leads_on | leads_back)


def pieces_in(region: Region, network: RoadNetwork, routes: Routes) -> tuple[Routes, Ints]:
    """The stretches that a region learns from, numbered by the links that it sees, and the row of each.

    Any piece of a cheapest route is itself a cheapest route, so a piece teaches as a whole route does.
    """
    is_one_way = network.reverse < 0  # a leg against one is numbered as in `with_contraflow`
    own, seen = (np.append(links, links[is_one_way]) for links in (region.own, region.seen))
    starts_run = run_starts(routes.route, seen[routes.link])
    runs = Routes(np.append(np.flatnonzero(starts_run), len(routes.link)), routes.link, routes.from_m, routes.to_m)
    has_legal_ends = np.maximum(runs.link[runs.first[:-1]], runs.link[runs.first[1:] - 1]) < network.link_count
    wanted = has_legal_ends & (runs.total(runs.leg_m * own[runs.link]) > 0)
    pieces = runs[wanted]
    number = np.cumsum(seen) - 1
    return Routes(pieces.first, number[pieces.link], pieces.from_m, pieces.to_m), routes.route[starts_run][wanted]
