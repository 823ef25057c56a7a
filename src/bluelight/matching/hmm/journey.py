"""One journey under one set of rules, and what its fixes say of the driving between them."""

import math
from typing import NamedTuple

from bluelight.kernels import inner_kernel
from bluelight.matching.hmm.feeds import Feeds
from bluelight.matching.hmm.rules import Rules
from bluelight.matching.tracks import Tracks

_SUSTAINED_STEPS = 4
_SPEED_HEADROOM = 1.4  # over the highest speed that a journey kept up


class Journey(NamedTuple):
    """Fixes `start` to `stop` of `tracks`."""

    tracks: Tracks
    start: int
    stop: int
    rules: Rules
    metres_per_nat: float  # that of the rules, adapted to the feed
    ceiling_mps: float
    # The rest are this journey's values in `Feeds`.
    caution: float
    outlier_share: float
    min_weight: float
    gap_s: float
    halt_m: float


@inner_kernel
def describe_journey(tracks: Tracks, feeds: Feeds, number: int, rules: Rules) -> Journey:
    start = tracks.first[number]
    stop = tracks.first[number + 1]
    return Journey(
        tracks=tracks,
        start=start,
        stop=stop,
        rules=rules,
        metres_per_nat=rules.metres_per_nat * feeds.wandering[number],
        ceiling_mps=max(rules.max_speed_mps, _SPEED_HEADROOM * _sustained_mps(tracks, start, stop)),
        caution=feeds.caution[number],
        outlier_share=feeds.outlier_share[number],
        min_weight=feeds.min_weight[number],
        gap_s=feeds.gap_s[number],
        halt_m=feeds.halt_m[number],
    )


@inner_kernel
def apart_m(tracks: Tracks, earlier: int, later: int) -> float:
    return math.sqrt((tracks.x[later] - tracks.x[earlier]) ** 2 + (tracks.y[later] - tracks.y[earlier]) ** 2)


@inner_kernel
def elapsed_s(tracks: Tracks, earlier: int, later: int) -> float:
    return tracks.time_s[later] - tracks.time_s[earlier]


@inner_kernel
def _straight_mps(tracks: Tracks, earlier: int, later: int) -> float:
    return apart_m(tracks, earlier, later) / max(elapsed_s(tracks, earlier, later), 1.0)


@inner_kernel
def _sustained_mps(tracks: Tracks, start: int, stop: int) -> float:
    """The highest speed held for several steps in a steady direction. A vehicle that did that can do it elsewhere."""
    highest_mps = 0.0
    for last in range(start + _SUSTAINED_STEPS, stop):
        first = last - _SUSTAINED_STEPS
        held_mps = _straight_mps(tracks, first, last)
        if held_mps > highest_mps:
            for fix in range(first, last):
                held_mps = min(held_mps, _straight_mps(tracks, fix, fix + 1))
            highest_mps = max(highest_mps, held_mps)
    return highest_mps
