"""The tracks of Kubička et al. 2015, with their true routes, in a tuning half and a held-out half."""

from functools import cached_property

import pandas as pd

import bluelight
from benchmarks.common import SHARED, scoring

DATA = SHARED / "data" / "kubicka"
INTERVALS_S = (1, 15, 30, 60, 120)


def tuning_folders():
    return sorted(DATA.iterdir())[0::2]


def held_out_folders():
    return sorted(DATA.iterdir())[1::2]


def thinned(fixes, interval_s):
    """The first fix of each interval, and the last of the track."""
    elapsed_s = (fixes.time - fixes.time.iloc[0]).dt.total_seconds()
    keep = ~(elapsed_s // interval_s).duplicated()
    keep.iloc[-1] = True
    return fixes[keep]


class Track:
    def __init__(self, folder):
        self.folder = folder
        self.roads = folder / "roads.osm.pbf"

    @cached_property
    def network(self):
        return bluelight.read_network(self.roads)

    @cached_property
    def truth(self):
        return pd.read_csv(self.folder / "truth.csv").geometry.tolist()

    @cached_property
    def logs(self):
        """The fixes by interval. The data comes at 1 s and 15 s, and the rest are thinned from 1 s."""
        dense = bluelight.read_log(self.folder / "fixes_1s.csv.gz")
        logs = {1: dense, 15: bluelight.read_log(self.folder / "fixes_15s.csv")}
        for interval_s in INTERVALS_S:
            if interval_s not in logs:
                logs[interval_s] = thinned(dense, interval_s)
        return logs

    def irlf(self, wkts):
        """The length wrongly added plus the length missed, over the true length, for a route's parts."""
        both_m, matched_m, true_m = scoring().overlap_m(wkts, self.truth)
        return (matched_m + true_m - 2 * both_m) / true_m

    def our_irlf(self, interval_s, **settings):
        fixes = self.logs[interval_s]
        matched = bluelight.match_log(fixes, self.network, settings=bluelight.MatchSettings(**settings), threads=1)
        return self.irlf(matched.parts().geometry.dropna().tolist())
