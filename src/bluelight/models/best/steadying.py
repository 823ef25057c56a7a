"""Take some of the luck out of whole times, where GPS shows the route that was driven.

The usual time of that route holds the journey's detours, but not the lights that happened to be red.
"""

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.matching.drives import Drives
from bluelight.models.best.speeds import Speeds
from bluelight.models.best.timings import Timings
from bluelight.network.roads import RoadNetwork

_LUCK_REMOVED = 0.3  # not all, since what looks like luck is partly what the speeds have missed
_LEAST_USUAL_S = 20
_LEAST_JOURNEYS = 50
_ROUTES_AT_ONCE = 5000  # tables by leg are large


def steadied(network: RoadNetwork, wholes: Timings, rows: Ints, drives: Drives, speeds: Speeds) -> Timings:
    """Only these rows are read or changed, so that a fold's other journeys stay unseen."""

    def usual_s_of(batch: Ints) -> Floats:
        driven = drives.routes[batch]
        return driven.total(speeds.leg_seconds(network, driven, wholes.slot[batch], driven.turns(network)))

    rows = rows[drives.complete[rows]]
    usual_s = np.concatenate([usual_s_of(batch) for batch in np.array_split(rows, len(rows) // _ROUTES_AT_ONCE + 1)])
    long_enough = usual_s > _LEAST_USUAL_S
    rows = rows[long_enough]
    if len(rows) < _LEAST_JOURNEYS:
        return wholes
    log_usual = np.log(usual_s[long_enough])
    log_actual = np.log(wholes.seconds[rows])
    luck = log_actual - np.polynomial.Polynomial.fit(log_usual, log_actual, deg=1)(log_usual)
    seconds = wholes.seconds.copy()
    seconds[rows] *= np.exp(-_LUCK_REMOVED * luck)
    return wholes._replace(seconds=seconds)
