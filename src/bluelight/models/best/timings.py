"""What speeds are learned from: runs of legs, each with the time that it took in all."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints, firsts, run_starts
from bluelight.matching.drives import Drives
from bluelight.matching.packed_drives import AnyDrives
from bluelight.memory import release_memory
from bluelight.models.best.batching import map_journeys
from bluelight.network.packed_routes import AnyRoutes
from bluelight.network.roads import RoadNetwork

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

    def rows_of(self, journeys: Bools) -> Ints:
        return np.flatnonzero(journeys[self.journey])

    def without(self, effect: Floats) -> "Timings":
        """`effect` is by journey: a factor on its times."""
        return self._replace(seconds=self.seconds / effect.astype(np.float32)[self.journey])


def whole_timings(
    network: RoadNetwork, routes: AnyRoutes, slot: Ints, seconds: Floats, weight: Floats, *, order: Ints | None = None
) -> Timings:
    """Each journey's whole time, laid on the route that the model would give it. This needs no GPS."""

    def of(journey: Ints) -> Timings:
        some = routes[journey]
        turn = some.turns(network)
        return Timings(
            some.first, some.link, turn, some.leg_m, journey, slot[journey], seconds[journey], weight[journey]
        )

    return _gathered(of, np.arange(len(routes)) if order is None else order)


def piece_timings(network: RoadNetwork, drives: AnyDrives, slot: Ints, weight: Floats, *, order: Ints) -> Timings:
    """The driven routes, cut into pieces by distance. A cut by time would depend on what is to be learned."""
    return _gathered(lambda journey: _pieces(network, drives[journey], journey, slot, weight), order)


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
    return Timings(
        first=np.append(starts, len(legs)),
        link=routes.link[legs],
        turn=routes.turns(network)[legs],
        metres=metres,
        journey=journey,
        slot=slot[journey],
        seconds=np.maximum(np.add.reduceat(drives.seconds[legs], starts), 1),
        weight=weight[journey] * np.minimum(np.add.reduceat(metres, starts) / _PIECE_M, 1),
    )


def _gathered(timings_of: Callable[[Ints], Timings], journeys: Ints) -> Timings:
    """In single precision, since timings are most of what fitting holds in memory."""

    def narrow_timings_of(some: Ints) -> Timings:
        first, *others = timings_of(some)
        return Timings(first, *map(_in_single_precision, others))

    leg_counts = []
    parts: dict[str, list[np.ndarray]] = {name: [] for name in Timings._fields[1:]}
    for timings in map_journeys("Timing routes", narrow_timings_of, journeys):
        leg_counts.append(np.diff(timings.first))
        for name, column in parts.items():
            column.append(getattr(timings, name))
    columns = {}
    for name in list(parts):  # one at a time, so that no more than one is held twice
        release_memory()
        columns[name] = np.concatenate(parts.pop(name))
    return Timings(firsts(np.concatenate(leg_counts)), **columns)


def _in_single_precision(values: np.ndarray) -> np.ndarray:
    return values.astype(np.int32 if values.dtype.kind == "i" else np.float32)
