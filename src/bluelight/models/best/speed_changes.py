"""What a lesson learns: a change to each speed table. A step works only on the rows that its batch meets."""

from functools import partial
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints, totals
from bluelight.kernels import together
from bluelight.models.best.periods import SPEED_PERIODS, speed_blend
from bluelight.models.best.shared_weights import SharedWeights
from bluelight.models.best.speed_batches import Met
from bluelight.models.best.speed_loss import Tables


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
        return _changed(before, *together(*(weights.learned for weights in self)))

    def write(self, before: Tables, met: Met, now: Tables) -> None:
        """Bring these rows of `now` up to date."""
        changes = together(
            partial(self.pace.current, met.links),
            partial(self.slot_factor.current, met.slots),
            partial(self.stretch_factor.current, met.stretches),
            partial(self.delay.current, met.turns),
            partial(self.start.current, met.first_links),
            partial(self.start_by_vehicle.current, met.first_links),
            partial(self.start_by_slot.current, met.slots),
            partial(self.finish.current, met.last_links),
        )
        changed = _changed(_rows_met(before, met), *changes)
        for table, rows, values in zip(now, _rows_by_table(met), changed, strict=True):
            table[rows] = values

    def descend(self, whole_gradient: Tables, met: Met, slot_share: Floats) -> None:
        """It leaves `whole_gradient` at zero."""
        gradient = _by_hour_alone(_rows_met(whole_gradient, met), slot_share)
        together(
            partial(self.pace.descend, met.links, gradient.pace_s_per_m),
            partial(self.stretch_factor.descend, met.stretches, gradient.stretch_factor),
            partial(self.delay.descend, met.turns, gradient.delay_s),
            partial(self.start.descend, met.first_links, gradient.start_s.sum(axis=1)),
            partial(self.start_by_vehicle.descend, met.first_links, gradient.start_s),
            partial(self.finish.descend, met.last_links, gradient.finish_s),
            partial(self.slot_factor.descend, met.slots, gradient.slot_factor),
            partial(self.start_by_slot.descend, met.slots, gradient.start_by_slot_s),
            *(partial(table.fill, 0) for table in whole_gradient),
        )


def _rows_met(tables: Tables, met: Met) -> Tables:
    return Tables(*(table.take(rows, axis=0) for table, rows in zip(tables, _rows_by_table(met), strict=True)))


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
