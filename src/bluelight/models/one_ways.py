"""Find the one-way streets that crews regularly drive the other way, so that routes may do the same.

The road file may be out of date, or crews may be exempt. Either way, a route that keeps to it is not the one driven.
"""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from scipy.special import betaln

from bluelight.arrays import Floats, Ints, run_starts, totals
from bluelight.matching.packed_drives import AnyDrives
from bluelight.models.best.batching import few_at_a_time
from bluelight.network.packed_routes import AnyRoutes
from bluelight.network.road_types import RoadType
from bluelight.network.roads import RoadNetwork
from bluelight.units import SECONDS_PER_DAY

SomeDrives = TypeVar("SomeDrives", bound=AnyDrives)

_MIN_JOURNEYS = 5
_MIN_SHARE = 0.1  # of the road's traffic. Less than this is mostly fixes that were matched to the wrong road
_MIN_SPAN_S = SECONDS_PER_DAY / 2  # not a diversion of a few hours
_MIN_QUIET_S = SECONDS_PER_DAY  # traffic may run one way all morning, and the other all evening
_ENDED_BELOW = 0.001


def driven_both_ways(network: RoadNetwork, drives: AnyDrives, weight: Floats) -> Ints:
    """The one-way links whose reverse is in regular use. `weight` is by journey."""
    opposite = _opposites(network)
    links = len(opposite)
    journey, link, leg_m = _legs_on_contested_links(drives.routes, opposite, legal_links=network.link_count)
    traffic_m = totals(link, weight[journey] * leg_m, links)
    pairs = np.sort((journey * links + link)[leg_m > 0])  # np.unique would hash them, which takes far longer
    journey, link = np.divmod(pairs[run_starts(pairs)], links)
    depart_s = drives.depart_s[journey]
    journeys = np.bincount(link, minlength=links)
    earliest_s = np.full(links, np.inf)
    latest_s = np.full(links, -np.inf)
    np.minimum.at(earliest_s, link, depart_s)
    np.maximum.at(latest_s, link, depart_s)
    regular = (journeys >= _MIN_JOURNEYS) & (latest_s - earliest_s >= _MIN_SPAN_S)

    one_way = np.flatnonzero(network.reverse < 0)
    reverse = opposite[one_way]
    is_later = depart_s > latest_s[opposite[link]] + _MIN_QUIET_S
    legal_since = np.bincount(link[is_later], minlength=links)[one_way]
    has_ended = _chance_of_none(journeys[reverse], journeys[one_way] - legal_since, legal_since) < _ENDED_BELOW
    is_common = traffic_m[reverse] >= _MIN_SHARE * (traffic_m[reverse] + traffic_m[one_way])
    # No count of fixes is reason enough to send a vehicle the wrong way along these.
    is_dangerous = (network.road_type[one_way] == RoadType.MOTORWAY) | network.roundabout[one_way]
    return one_way[regular[reverse] & is_common & ~has_ended & ~is_dangerous]


def _legs_on_contested_links(routes: AnyRoutes, opposite: Ints, *, legal_links: int) -> tuple[Ints, Ints, Floats]:
    """The route, link and metres of each leg, in either direction, on a one-way that is at all often driven against."""
    wrong_way_legs = np.bincount(routes.link[routes.link >= legal_links], minlength=len(opposite))
    against = np.flatnonzero(wrong_way_legs >= _MIN_JOURNEYS)
    is_contested = np.zeros(len(opposite), dtype=bool)
    is_contested[against] = is_contested[opposite[against]] = True
    parts = []
    for some in few_at_a_time(routes):
        batch = routes[some]
        legs = is_contested[batch.link]
        parts.append((some.start + batch.route[legs], batch.link[legs], batch.leg_m[legs]))
    route, link, leg_m = map(np.concatenate, zip(*parts, strict=True))
    return route, link, leg_m


def _opposites(network: RoadNetwork) -> Ints:
    """The `reverse` of `network.with_contraflow`, without a second copy of all the roads."""
    one_way = np.flatnonzero(network.reverse < 0)
    opposite = np.append(network.reverse, one_way)
    opposite[one_way] = network.link_count + np.arange(len(one_way))
    return opposite


def _chance_of_none(wrong_way: Ints, legal: Ints, since: Ints) -> Floats:
    """The chance that none of the journeys `since` goes the wrong way, if traffic is still as it was before them."""
    return np.exp(betaln(wrong_way + 1, legal + since + 1) - betaln(wrong_way + 1, legal + 1))


def link_numbers_in(other: RoadNetwork, network: RoadNetwork, *, mapped_links: int) -> Ints:
    """By link of `network`, its number in `other.with_contraflow`. The two are of one road file, with so many links."""
    return np.append(np.arange(mapped_links), _opposites(other)[network.reverse[mapped_links:]])


def renumbered(drives: SomeDrives, network: RoadNetwork, *, usual_links: int) -> SomeDrives:
    """Drives that were matched before the network gained its last links, with their contraflow numbered as it is now.

    `usual_links` is how many links it had then, if the drives do not say.
    """
    earlier_links = drives.network_links or usual_links
    reverse_of_added = network.reverse[earlier_links:]
    if not len(reverse_of_added) or not np.all((reverse_of_added >= 0) & (reverse_of_added < earlier_links)):
        return drives
    reverse = _opposites(network)[:earlier_links]
    number = np.append(np.arange(earlier_links), reverse[reverse >= earlier_links]).astype(drives.routes.link.dtype)
    routes: Any = replace(drives.routes, link=number[drives.routes.link])
    return replace(drives, routes=routes, network_links=network.link_count)
