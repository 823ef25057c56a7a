"""Learn speeds by place, direction and hour, delays by junction and turn, and the time lost at a journey's ends."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bluelight.arrays import Floats, Ints, spans, totals
from bluelight.models.best import groups
from bluelight.models.best.periods import BLEND_BY_HOUR, SPEED_PERIODS, speed_blend
from bluelight.models.best.shared_weights import Learning, SharedWeights
from bluelight.models.best.speed_loss import Loss, Tables, add_gradient
from bluelight.models.best.speeds import BANDS, Speeds
from bluelight.models.best.timings import Timings
from bluelight.network.roads import RoadNetwork
from bluelight.units import HOURS_PER_WEEK

_RELATIVE_PACE = np.array([0.5, 0.75, 0.9, 1.0, 1.2, 1.8, 1.8, 1.6, 1.8])  # by road type, until data says otherwise
_USUAL_PACE_S_PER_M = 0.1
_GUESS_ROWS = 5000
_FIRST_DELAY_S = 1.0
_RATE = 0.1
_DAMPING = 2.0
_ROWS_PER_BATCH = 500
_MIN_BATCHES = 8
_MAX_BATCHES = 30
# How easily the data moves each kind of weight, against a weight on the log of an hour's factor.
_PACE_SCALE = 0.6
_HOURLY_SCALE = 0.7
_BY_VEHICLE_SCALE = 0.5
_DELAY_SCALE_S = 40.0
_END_SCALE_S = 50.0
_START_BY_SLOT_SCALE_S = 30.0


class Lesson(NamedTuple):
    """How to learn from one kind of timing."""

    passes: int
    smoothing: float
    has_ends: bool


class SpeedLearner:
    """Holds what the network's links and turns share, to fit any timings on it."""

    def __init__(self, network: RoadNetwork, *, slots: int, ridge: float) -> None:
        """`ridge` is the pull toward the tables as they were before a lesson."""
        self._ridge = ridge
        self._network = network
        self._slots = slots
        self._vehicles = slots // HOURS_PER_WEEK
        self._stretch = groups.stretches(network)
        places = groups.place_design(network)
        _, one_link_of_stretch = np.unique(self._stretch, return_index=True)
        self._link_design = _PACE_SCALE * groups.link_design(network, places)
        self._stretch_design = _HOURLY_SCALE * places[one_link_of_stretch]
        self._turn_design = _DELAY_SCALE_S * groups.turn_design(network)
        self._end_design = _END_SCALE_S * groups.end_design(network)
        self._slot_design = groups.slot_design(slots)

    def first_guess(self, timings: Timings, rows: Ints) -> Tables:
        """Paces by road type, at the level that suits the median timing."""
        network = self._network
        pace = _RELATIVE_PACE[network.road_type]
        rows = rows[:: len(rows) // _GUESS_ROWS + 1]
        legs, first = _legs_of(timings, rows)
        unscaled = np.add.reduceat(timings.metres[legs] * pace[timings.link[legs]], first)
        level = np.median(timings.seconds[rows] / np.maximum(unscaled, 1)) if len(rows) else _USUAL_PACE_S_PER_M
        return Tables(
            pace_s_per_m=level * pace,
            slot_factor=np.ones(self._slots),
            stretch_factor=np.ones((self._stretch_design.shape[0], SPEED_PERIODS)),
            delay_s=np.full(self._turn_design.shape[0], _FIRST_DELAY_S),
            start_s=np.zeros((network.link_count, self._vehicles)),
            start_by_slot_s=np.zeros(self._slots),
            finish_s=np.zeros(network.link_count),
        )

    def refine(self, tables: Tables, timings: Timings, rows: Ints, lesson: Lesson, *, seed: int) -> Tables:
        """Move the tables toward these rows of the timings."""
        if not len(rows):
            return tables
        rng = np.random.default_rng(seed)
        batches = int(np.clip(len(rows) // _ROWS_PER_BATCH, _MIN_BATCHES, _MAX_BATCHES))
        changes = self._changes(timings, rows, Learning(_RATE, _DAMPING, pull=self._ridge / batches))
        loss = Loss(timings, self._stretch, BLEND_BY_HOUR, lesson.smoothing, lesson.has_ends)
        slot_share = totals(timings.slot[rows], timings.weight[rows], self._slots) / timings.weight[rows].sum()
        gradient = Tables(*(np.zeros_like(table) for table in tables))
        for _ in range(lesson.passes):
            for batch in np.array_split(rng.permutation(rows), batches):
                for table in gradient:
                    table.fill(0)
                add_gradient(loss, np.sort(batch), changes.applied_to(tables, SharedWeights.current), gradient)
                changes.descend(_by_hour_alone(gradient, slot_share))
        return changes.applied_to(tables, SharedWeights.learned)

    def speeds(self, tables: Tables, *, passes: Floats) -> Speeds:
        # A link's pace is that of its usual hour, and its stretch's factors vary about 1.
        usual = np.exp(np.log(tables.stretch_factor).mean(axis=1, keepdims=True))
        return Speeds(
            pace_s_per_m=tables.pace_s_per_m * usual[self._stretch, 0],
            factor=np.repeat(tables.slot_factor[:, None], BANDS, axis=1),
            stretch=self._stretch.astype(np.int32),
            stretch_factor=(tables.stretch_factor / usual).astype(np.float32),
            delay_s=tables.delay_s,
            start_s=tables.start_s.astype(np.float32),
            start_by_slot_s=tables.start_by_slot_s,
            finish_s=tables.finish_s.astype(np.float32),
            passes=passes,
            by_minute=True,
        )

    def _changes(self, timings: Timings, rows: Ints, learning: Learning) -> "_Changes":
        def weights(design: csr_array, met: Ints, columns: int = 1) -> SharedWeights:
            used = np.flatnonzero(np.bincount(met[met >= 0]))
            return SharedWeights(design, learning, used=used, columns=columns)

        first_links = timings.link[timings.first[rows]]
        last_links = timings.link[timings.first[rows + 1] - 1]
        every_slot = np.arange(self._slots)
        return _Changes(
            pace=weights(self._link_design, timings.link),
            slot_factor=weights(self._slot_design, every_slot),
            stretch_factor=weights(self._stretch_design, self._stretch[timings.link], SPEED_PERIODS),
            delay=weights(self._turn_design, timings.turn),
            start=weights(self._end_design, first_links),
            start_by_vehicle=weights(_BY_VEHICLE_SCALE * self._end_design, first_links, self._vehicles),
            start_by_slot=weights(_START_BY_SLOT_SCALE_S * self._slot_design, every_slot),
            finish=weights(self._end_design, last_links),
        )


def _legs_of(timings: Timings, rows: Ints) -> tuple[Ints, Ints]:
    """The legs of these timings end to end, and where each timing's begin."""
    counts = np.diff(timings.first)[rows]
    return spans(timings.first[rows], counts), np.cumsum(counts) - counts


def _by_hour_alone(gradient: Tables, slot_share: Floats) -> Tables:
    """Leave what all the hours share to the tables that do not vary, or an hour with no data would not get it."""
    blend = speed_blend(np.arange(len(slot_share)))
    period_share = totals(blend.earlier, slot_share * (1 - blend.share), SPEED_PERIODS)
    period_share += totals(blend.later, slot_share * blend.share, SPEED_PERIODS)
    return gradient._replace(
        slot_factor=gradient.slot_factor - slot_share * gradient.slot_factor.sum(),
        start_by_slot_s=gradient.start_by_slot_s - slot_share * gradient.start_by_slot_s.sum(),
        stretch_factor=gradient.stretch_factor - period_share * gradient.stretch_factor.sum(axis=1, keepdims=True),
    )


class _Changes(NamedTuple):
    """What is being learned: a change to each table."""

    pace: SharedWeights
    slot_factor: SharedWeights
    stretch_factor: SharedWeights
    delay: SharedWeights
    start: SharedWeights
    start_by_vehicle: SharedWeights
    start_by_slot: SharedWeights
    finish: SharedWeights

    def applied_to(self, tables: Tables, values: Callable[[SharedWeights], Floats]) -> Tables:
        return Tables(
            pace_s_per_m=tables.pace_s_per_m * np.exp(values(self.pace).ravel()),
            slot_factor=tables.slot_factor * np.exp(values(self.slot_factor).ravel()),
            stretch_factor=tables.stretch_factor * np.exp(values(self.stretch_factor)),
            delay_s=np.maximum(tables.delay_s + values(self.delay).ravel(), 0),
            start_s=tables.start_s + values(self.start) + values(self.start_by_vehicle),
            start_by_slot_s=tables.start_by_slot_s + values(self.start_by_slot).ravel(),
            finish_s=tables.finish_s + values(self.finish).ravel(),
        )

    def descend(self, gradient: Tables) -> None:
        self.pace.descend(gradient.pace_s_per_m)
        self.slot_factor.descend(gradient.slot_factor)
        self.stretch_factor.descend(gradient.stretch_factor)
        self.delay.descend(gradient.delay_s)
        self.start.descend(gradient.start_s.sum(axis=1))
        self.start_by_vehicle.descend(gradient.start_s)
        self.start_by_slot.descend(gradient.start_by_slot_s)
        self.finish.descend(gradient.finish_s)
