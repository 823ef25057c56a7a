"""The baseline of Poulton 2019, 4.6.3: each fix goes to its nearest road, and nothing fills the gaps."""

import numpy as np

from bluelight.arrays import Bools, Floats, Ints, owners, run_starts
from bluelight.matching.settings import MatchSettings
from bluelight.matching.tracks import Decisions, Tracks, Verdict, undecided
from bluelight.network.roads import RoadNetwork
from bluelight.network.snapping import snap


class NearestRoadMatcher:
    def __init__(self, network: RoadNetwork, settings: MatchSettings) -> None:
        self.network = network
        self.radius_m = settings.radius_m

    def __call__(self, tracks: Tracks) -> Decisions:
        places = snap(self.network, tracks.x, tracks.y, within_m=self.radius_m)
        fix = np.flatnonzero(places.found)
        link = places.link[fix, 0]
        offset_m = places.offset_m[fix, 0]
        new_journey = run_starts(owners(tracks.first)[fix])

        backward = self._drives_backward(link, offset_m, new_journey, x=tracks.x[fix], y=tracks.y[fix])
        offset_m = np.where(backward, self.network.length_m[link] - offset_m, offset_m)
        link = np.where(backward, self.network.reverse[link], link)
        new_leg = new_journey | run_starts(link)
        leg = np.cumsum(new_leg) - 1

        decisions = undecided(len(tracks.x), room=0)
        decisions.leg[fix] = leg
        decisions.offset_m[fix] = self._furthest_so_far_m(leg, offset_m)
        decisions.verdict[fix] = self._verdicts(link, new_leg, new_journey)
        return decisions._replace(links=link[new_leg])

    def _drives_backward(self, link: Ints, offset_m: Floats, new_journey: Bools, *, x: Floats, y: Floats) -> Bools:
        """Snapping knows no direction, so take it from the fixes on either side of each stay on a two-way road."""
        first = np.flatnonzero(new_journey | run_starts(link))
        last = np.append(first, len(link))[1:] - 1
        ends_journey = np.roll(new_journey, -1)
        before = np.where(new_journey[first], first, first - 1)
        after = np.where(ends_journey[last], last, last + 1)
        east, north = self.network.direction(link[first], offset_m[first])
        progress = east * (x[after] - x[before]) + north * (y[after] - y[before])
        two_way = self.network.reverse[link[first]] >= 0
        return np.repeat((progress < 0) & two_way, last - first + 1)

    def _furthest_so_far_m(self, leg: Ints, offset_m: Floats) -> Floats:
        """A running maximum within each leg, so that no vehicle moves backwards."""
        leg_base_m = leg * (self.network.length_m.max() + 1)  # lifts each leg clear of the one before
        return np.maximum.accumulate(offset_m + leg_base_m) - leg_base_m

    def _verdicts(self, link: Ints, new_leg: Bools, new_journey: Bools) -> Ints:
        joins_previous = self.network.link_from[link] == self.network.link_to[np.roll(link, 1)]
        verdict = np.full(len(link), int(Verdict.CONTINUES))
        verdict[new_leg & ~joins_previous] = Verdict.BEGINS_NO_ROUTE
        verdict[new_journey] = Verdict.BEGINS
        return verdict
