"""What speeds are learned from: runs of legs, each with the time that it took in all."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints, firsts, run_starts
from bluelight.matching.drives import Drives
from bluelight.models.best.batching import few_at_a_time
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
        return self._replace(seconds=self.seconds / effect.astype(np.float32)[self.journey])


def whole_timings(network: RoadNetwork, routes: Routes, slot: Ints, seconds: Floats, weight: Floats) -> Timings:
    """Each journey's whole time, laid on the route that the model would give it. This needs no GPS."""
    turn = np.concatenate([routes[rows].turns(network).astype(np.int32) for rows in few_at_a_time(routes)])
    metres = np.subtract(routes.to_m, routes.from_m, out=np.empty(len(turn), np.float32))
    journey = np.arange(len(routes))
    return _narrowed(Timings(routes.first, routes.link, turn, metres, journey, slot, seconds, weight))


def piece_timings(network: RoadNetwork, drives: Drives, slot: Ints, weight: Floats) -> Timings:
    """The driven routes, cut into pieces by distance. A cut by time would depend on what is to be learned."""
    journey = np.arange(len(drives))
    parts = [_pieces(network, drives[rows], journey[rows], slot, weight) for rows in few_at_a_time(drives)]
    first = firsts(np.concatenate([np.diff(part.first) for part in parts]))
    others = zip(*(part[1:] for part in parts), strict=True)
    return Timings(first, *map(np.concatenate, others))


def _pieces(network: RoadNetwork, drives: Drives, numbers: Ints, slot: Ints, weight: Floats) -> Timings:
    """`numbers` are those of these drives among all journeys, by which `slot` and `weight` go."""
    routes = drives.routes
    legs = np.flatnonzero(drives.teaches)
    journey = numbers[routes.route[legs]]
    piece_number = routes.running_total(routes.leg_m)[legs] // _PIECE_M
    legs_skipped = legs - np.arange(len(legs))
    starts = np.flatnonzero(run_starts(journey, piece_number, legs_skipped))
    metres = routes.leg_m[legs]
    journey = journey[starts]
    pieces = Timings(
        first=np.append(starts, len(legs)),
        link=routes.link[legs],
        turn=routes.turns(network)[legs],
        metres=metres,
        journey=journey,
        slot=slot[journey],
        seconds=np.maximum(np.add.reduceat(drives.seconds[legs], starts), 1),
        weight=weight[journey] * np.minimum(np.add.reduceat(metres, starts) / _PIECE_M, 1),
    )
    return _narrowed(pieces)


def _narrowed(timings: Timings) -> Timings:
    """Timings are most of what fitting holds in memory."""
    first, *others = timings
    return Timings(
        first, *(each.astype(np.int32 if each.dtype.kind == "i" else np.float32, copy=False) for each in others)
    )
