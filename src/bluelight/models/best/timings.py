"""What speeds are learned from: runs of legs, each with the time that it took in all."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints, run_starts
from bluelight.matching.drives import Drives
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes

_PIECE_M = 300  # longer than a leg, since the time of a leg between two fixes is a guess


class Timings(NamedTuple):
    first: Ints  # timing i has legs first[i] to first[i + 1]
    link: Ints
    turn: Ints  # into the leg; -1 with none
    metres: Floats
    journey: Ints  # by timing, like the rest
    slot: Ints
    seconds: Floats
    weight: Floats

    def without(self, effect: Floats) -> "Timings":
        """`effect` is by journey: a factor on its times."""
        return self._replace(seconds=self.seconds / effect[self.journey])


def whole_timings(network: RoadNetwork, routes: Routes, slot: Ints, seconds: Floats, weight: Floats) -> Timings:
    """Each journey's whole time, laid on the route that the model would give it. This needs no GPS."""
    turn = routes.turns(network).astype(np.int32)
    metres = (routes.to_m - routes.from_m).astype(np.float32)
    return Timings(
        routes.first, routes.link.astype(np.int32), turn, metres, np.arange(len(routes)), slot, seconds, weight
    )


def piece_timings(network: RoadNetwork, drives: Drives, slot: Ints, weight: Floats) -> Timings:
    """The driven routes, cut into pieces by distance. A cut by time would depend on what is to be learned."""
    routes = drives.routes
    legs = np.flatnonzero(drives.teaches)
    journey = routes.route[legs]
    piece_number = routes.running_total(routes.leg_m)[legs] // _PIECE_M
    legs_skipped = legs - np.arange(len(legs))
    starts = np.flatnonzero(run_starts(journey, piece_number, legs_skipped))
    metres = routes.leg_m[legs]
    journey = journey[starts]
    return Timings(
        first=np.append(starts, len(legs)),
        link=routes.link[legs].astype(np.int32),
        turn=routes.turns(network)[legs].astype(np.int32),
        metres=metres.astype(np.float32),
        journey=journey,
        slot=slot[journey],
        seconds=np.maximum(np.add.reduceat(drives.seconds[legs], starts), 1),
        weight=weight[journey] * np.minimum(np.add.reduceat(metres, starts) / _PIECE_M, 1),
    )
