"""The roads and fixes that many tests of matching share, in metres."""

from helpers import STREET, make_log, make_network

import bluelight
from bluelight.avls.journeys import group_journeys
from bluelight.matching.tracks import to_tracks

MAIN = ([(x, 0) for x in range(0, 3001, 200)], STREET)
DEAD_ENDS = [([(x, 0), (x, 300)], STREET) for x in range(200, 3000, 200)]
COMB = [MAIN, *DEAD_ENDS]
ALONG = [(x, 0) for x in range(50, 1500, 150)]  # 10 m/s on the main road


def match(tmp_path, ways, points, *, settings=None, **log):
    return bluelight.match_log(make_log(points, **log), make_network(tmp_path, ways), settings=settings)


def make_tracks(network, points, **log):
    return to_tracks(group_journeys(make_log(points, **log)), network.crs)
