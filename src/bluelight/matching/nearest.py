"""The baseline of Poulton 2019, 4.6.3: each fix goes to its nearest road, and nothing fills the gaps."""

import numpy as np

from bluelight.arrays import owners, run_starts
from bluelight.matching.settings import MatchSettings
from bluelight.matching.tracks import Decisions, Tracks, Verdict, undecided
from bluelight.network.roads import RoadNetwork
from bluelight.network.snapping import snap


class NearestRoadMatcher:
    def __init__(self, network: RoadNetwork, settings: MatchSettings) -> None:
        self.network, self.radius_m = network, settings.radius_m

    def __call__(self, tracks: Tracks) -> Decisions:
        network, decisions = self.network, undecided(len(tracks.x), 0)
        places = snap(network, tracks.x, tracks.y, within_m=self.radius_m)
        fix = np.flatnonzero(places.found)
        link, offset_m = places.link[fix, 0], places.offset_m[fix, 0]
        new_journey = run_starts(owners(tracks.first)[fix])

        # Snapping knows no direction, so take it from the fixes on either side of each stay on a road.
        stay = np.flatnonzero(new_journey | run_starts(link))
        last = np.append(stay[1:], len(fix))[: len(stay)] - 1
        before, after = fix[stay - ~new_journey[stay]], fix[last + ~np.roll(new_journey, -1)[last]]
        east, north = network.direction(link[stay], offset_m[stay])
        along = east * (tracks.x[after] - tracks.x[before]) + north * (tracks.y[after] - tracks.y[before])
        flip = np.repeat((along < 0) & (network.reverse[link[stay]] >= 0), last - stay + 1)
        link, offset_m = (
            np.where(flip, network.reverse[link], link),
            np.where(flip, network.length_m[link] - offset_m, offset_m),
        )

        new_leg = new_journey | run_starts(link)
        leg, joined = np.cumsum(new_leg) - 1, network.link_from[link] == network.link_to[np.roll(link, 1)]
        spacing_m = network.length_m.max() + 1
        decisions.offset_m[fix] = np.maximum.accumulate(offset_m + leg * spacing_m) - leg * spacing_m
        decisions.leg[fix] = leg
        decisions.verdict[fix] = np.select(
            [new_journey, new_leg & ~joined], [Verdict.BEGINS, Verdict.BEGINS_NO_ROUTE], Verdict.CONTINUES
        )
        return decisions._replace(links=link[new_leg])
