"""What a lesson learns: a change to each speed table. A step works only on the rows that its batch meets."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints, totals
from bluelight.kernels import lean_kernel
from bluelight.models.best.periods import SPEED_PERIODS, speed_blend
from bluelight.models.best.shared_weights import SharedWeights
from bluelight.models.best.speed_loss import Loss, Tables
from bluelight.models.best.timings import Timings


class Met(NamedTuple):
    """The rows of the tables that some timings depend on."""

    links: Ints
    stretches: Ints
    turns: Ints
    first_links: Ints
    last_links: Ints
    slots: Ints

    @classmethod
    def by(cls, loss: Loss, rows: Ints, tables: Tables) -> "Met":
        timings = loss.timings
        link_is_met = np.zeros(len(tables.pace_s_per_m), dtype=bool)
        turn_is_met = np.zeros(len(tables.delay_s), dtype=bool)
        _mark_legs(timings, rows, link_is_met, turn_is_met)
        links = np.flatnonzero(link_is_met)
        with_ends = rows if loss.has_ends else rows[:0]
        return cls(
            links=links,
            stretches=_distinct(loss.stretch[links], len(tables.stretch_factor)),
            turns=np.flatnonzero(turn_is_met),
            first_links=_distinct(timings.link[timings.first[with_ends]], len(link_is_met)),
            last_links=_distinct(timings.link[timings.first[with_ends + 1] - 1], len(link_is_met)),
            slots=np.arange(len(tables.slot_factor)),
        )


def _distinct(numbers: Ints, size: int) -> Ints:
    occurs = np.zeros(size, dtype=bool)
    occurs[numbers] = True
    return np.flatnonzero(occurs)


@lean_kernel
def _mark_legs(timings: Timings, rows: Ints, link_is_met: Bools, turn_is_met: Bools) -> None:
    for row in rows:
        for leg in range(timings.first[row], timings.first[row + 1]):
            link_is_met[timings.link[leg]] = True
            if timings.turn[leg] >= 0:
                turn_is_met[timings.turn[leg]] = True


class Changes(NamedTuple):
    pace: SharedWeights
    slot_factor: SharedWeights
    stretch_factor: SharedWeights
    delay: SharedWeights
    start: SharedWeights
    start_by_vehicle: SharedWeights
    start_by_slot: SharedWeights
    finish: SharedWeights

    def learned(self, before: Tables) -> Tables:
        return _changed(before, *(weights.learned() for weights in self))

    def write(self, before: Tables, met: Met, now: Tables) -> None:
        """Bring these rows of `now` up to date."""
        changed = _changed(
            Tables(*(table.take(rows, axis=0) for table, rows in zip(before, _rows_by_table(met), strict=True))),
            pace=self.pace.current(met.links),
            slot_factor=self.slot_factor.current(met.slots),
            stretch_factor=self.stretch_factor.current(met.stretches),
            delay=self.delay.current(met.turns),
            start=self.start.current(met.first_links),
            start_by_vehicle=self.start_by_vehicle.current(met.first_links),
            start_by_slot=self.start_by_slot.current(met.slots),
            finish=self.finish.current(met.last_links),
        )
        for table, rows, values in zip(now, _rows_by_table(met), changed, strict=True):
            table[rows] = values

    def descend(self, whole_gradient: Tables, met: Met, slot_share: Floats) -> None:
        """It leaves `whole_gradient` at zero."""
        taken = (table.take(rows, axis=0) for table, rows in zip(whole_gradient, _rows_by_table(met), strict=True))
        gradient = _by_hour_alone(Tables(*taken), slot_share)
        for table in whole_gradient:
            table.fill(0)
        self.pace.descend(met.links, gradient.pace_s_per_m)
        self.slot_factor.descend(met.slots, gradient.slot_factor)
        self.stretch_factor.descend(met.stretches, gradient.stretch_factor)
        self.delay.descend(met.turns, gradient.delay_s)
        self.start.descend(met.first_links, gradient.start_s.sum(axis=1))
        self.start_by_vehicle.descend(met.first_links, gradient.start_s)
        self.start_by_slot.descend(met.slots, gradient.start_by_slot_s)
        self.finish.descend(met.last_links, gradient.finish_s)


def _rows_by_table(met: Met) -> tuple[Ints, ...]:
    """In the order of `Tables`."""
    return met.links, met.slots, met.stretches, met.turns, met.first_links, met.slots, met.last_links


def _changed(
    before: Tables,
    pace: Floats,
    slot_factor: Floats,
    stretch_factor: Floats,
    delay: Floats,
    start: Floats,
    start_by_vehicle: Floats,
    start_by_slot: Floats,
    finish: Floats,
) -> Tables:
    return Tables(
        pace_s_per_m=before.pace_s_per_m * np.exp(pace.ravel()),
        slot_factor=before.slot_factor * np.exp(slot_factor.ravel()),
        stretch_factor=before.stretch_factor * np.exp(stretch_factor),
        delay_s=np.maximum(before.delay_s + delay.ravel(), 0),
        start_s=before.start_s + start + start_by_vehicle,
        start_by_slot_s=before.start_by_slot_s + start_by_slot.ravel(),
        finish_s=before.finish_s + finish.ravel(),
    )


def _by_hour_alone(gradient: Tables, slot_share: Floats) -> Tables:
    """Leave what all the hours share to the tables that do not vary, or an hour with no data would not get it."""
    blend = speed_blend(np.arange(len(slot_share)))
    period_share = totals(blend.earlier, slot_share * (1 - blend.share), SPEED_PERIODS)
    period_share += totals(blend.later, slot_share * blend.share, SPEED_PERIODS)
    of_every_period = np.einsum("sp->s", gradient.stretch_factor)  # `sum` is slow along a short axis
    return gradient._replace(
        slot_factor=gradient.slot_factor - slot_share * gradient.slot_factor.sum(),
        start_by_slot_s=gradient.start_by_slot_s - slot_share * gradient.start_by_slot_s.sum(),
        stretch_factor=gradient.stretch_factor - np.outer(of_every_period, period_share.astype(np.float32)),
    )
