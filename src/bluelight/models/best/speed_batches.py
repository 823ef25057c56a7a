"""The timings from which one step of a lesson learns, and the rows of the speed tables that they depend on."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Ints, firsts
from bluelight.kernels import lean_kernel
from bluelight.models.best.speed_loss import Loss, Tables
from bluelight.models.best.timings import Timings
from bluelight.prefetching import prefetch

_AHEAD = 12  # rows


class Met(NamedTuple):
    """The rows of the tables that some timings depend on."""

    links: Ints
    stretches: Ints
    turns: Ints
    first_links: Ints
    last_links: Ints
    slots: Ints

    @classmethod
    def by(cls, loss: Loss, tables: Tables) -> "Met":
        timings = loss.timings
        link_is_met = np.zeros(len(tables.pace_s_per_m), dtype=bool)
        turn_is_met = np.zeros(len(tables.delay_s), dtype=bool)
        _mark_legs(timings, link_is_met, turn_is_met)
        links = np.flatnonzero(link_is_met)
        first = timings.first if loss.has_ends else timings.first[:0]
        return cls(
            links=links,
            stretches=_distinct(loss.stretch[links], len(tables.stretch_factor)),
            turns=np.flatnonzero(turn_is_met),
            first_links=_distinct(timings.link[first[:-1]], len(link_is_met)),
            last_links=_distinct(timings.link[first[1:] - 1], len(link_is_met)),
            slots=np.arange(len(tables.slot_factor)),
        )


class Batch(NamedTuple):
    loss: Loss
    met: Met

    @classmethod
    def of(cls, loss: Loss, rows: Ints, tables: Tables) -> "Batch":
        """Its timings are copied side by side. Finding them in memory takes as long as learning from them."""
        own = loss._replace(timings=_take(loss.timings, rows))
        return cls(own, Met.by(own, tables))


def _take(timings: Timings, rows: Ints) -> Timings:
    first_legs = timings.first[rows]
    first = firsts(timings.first[rows + 1] - first_legs)
    taken = Timings(
        first=first,
        link=np.empty(first[-1], timings.link.dtype),
        turn=np.empty(first[-1], timings.turn.dtype),
        metres=np.empty(first[-1], timings.metres.dtype),
        journey=timings.journey[rows],
        slot=timings.slot[rows],
        seconds=timings.seconds[rows],
        weight=timings.weight[rows],
    )
    _copy_legs(timings, first_legs, taken)
    return taken


@lean_kernel
def _copy_legs(timings: Timings, first_legs: Ints, taken: Timings) -> None:
    for row, first_leg in enumerate(first_legs):
        if row + _AHEAD < len(first_legs):
            prefetch(timings.link, first_legs[row + _AHEAD])
            prefetch(timings.turn, first_legs[row + _AHEAD])
            prefetch(timings.metres, first_legs[row + _AHEAD])
        shift = first_leg - taken.first[row]
        for leg in range(taken.first[row], taken.first[row + 1]):
            taken.link[leg] = timings.link[leg + shift]
            taken.turn[leg] = timings.turn[leg + shift]
            taken.metres[leg] = timings.metres[leg + shift]


def _distinct(numbers: Ints, size: int) -> Ints:
    occurs = np.zeros(size, dtype=bool)
    occurs[numbers] = True
    return np.flatnonzero(occurs)


@lean_kernel
def _mark_legs(timings: Timings, link_is_met: Bools, turn_is_met: Bools) -> None:
    for leg in range(len(timings.link)):
        link_is_met[timings.link[leg]] = True
        if timings.turn[leg] >= 0:
            turn_is_met[timings.turn[leg]] = True
