"""Learn speeds by place, direction and hour, delays by junction and turn, and the time lost at a journey's ends."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints, spans, totals
from bluelight.kernels import core_count, on_cores, together
from bluelight.models.best import groups
from bluelight.models.best.batching import batches_per_step
from bluelight.models.best.periods import BLEND_BY_HOUR, SPEED_PERIODS
from bluelight.models.best.shared_weights import Design, Learning, SharedWeights
from bluelight.models.best.speed_batches import Batch
from bluelight.models.best.speed_changes import Changes
from bluelight.models.best.speed_loss import Loss, Tables, add_gradient
from bluelight.models.best.speeds import BANDS, Speeds
from bluelight.models.best.timings import Timings
from bluelight.network.roads import RoadNetwork
from bluelight.progress import progress
from bluelight.units import HOURS_PER_WEEK

MANY_JOURNEYS = 40_000
VERY_MANY_JOURNEYS = 400_000
_RELATIVE_PACE = np.array([0.5, 0.75, 0.9, 1.0, 1.2, 1.8, 1.8, 1.6, 1.8])  # by road type, until data says otherwise
_USUAL_PACE_S_PER_M = 0.1
_GUESS_ROWS = 5000
_FIRST_DELAY_S = 1.0
_RATE = 0.1
_DAMPING = 2.0
_ROWS_PER_BATCH = 500
_MIN_BATCHES = 8
_MAX_BATCHES = 30
_LEGS_FOR_THREADS = 50_000  # a smaller step is over too soon to be shared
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
    division: int = 1  # each batch is divided into so many

    def for_journeys(self, count: int) -> "Lesson":
        """Many journeys are learned almost as well in fewer passes. Very many need fewer still, in smaller batches."""
        if count < MANY_JOURNEYS:
            return self
        if count < VERY_MANY_JOURNEYS:
            return self._replace(passes=math.ceil(self.passes / 2))
        return self._replace(passes=math.ceil(self.passes / 4), division=2)


class SpeedLearner:
    """Holds what the network's links and turns share, to fit any timings on it."""

    def __init__(self, network: RoadNetwork, *, slots: int, ridge: float) -> None:
        """`ridge` is the pull toward the tables as they were before a lesson."""
        self._ridge = ridge
        self._network = network
        self._slots = slots
        self._vehicles = slots // HOURS_PER_WEEK
        self._stretch = groups.stretches(network).astype(np.int32)
        (self._link_design, self._stretch_design), (self._turn_design, self._end_design) = together(
            self._designs_by_place, self._designs_of_delays
        )
        self._slot_design = Design.of(groups.slot_design(slots))

    def _designs_by_place(self) -> tuple[Design, Design]:
        """By link, and by stretch."""
        places = groups.place_design(self._network)
        _, one_link_of_stretch = np.unique(self._stretch, return_index=True)
        by_link = Design.of(groups.link_design(self._network, places)).times(_PACE_SCALE)
        return by_link, Design.of(places[one_link_of_stretch]).times(_HOURLY_SCALE)

    def _designs_of_delays(self) -> tuple[Design, Design]:
        """By turn, and by the link at a journey's end."""
        by_turn = Design.of(groups.turn_design(self._network)).times(_DELAY_SCALE_S)
        return by_turn, Design.of(groups.end_design(self._network)).times(_END_SCALE_S)

    def first_guess(self, timings: Timings, rows: Ints) -> Tables:
        """Paces by road type, at the level that suits the median timing."""
        network = self._network
        pace = _RELATIVE_PACE[network.road_type]
        rows = rows[:: len(rows) // _GUESS_ROWS + 1]
        legs, first = _legs_of(timings, rows)
        unscaled = np.add.reduceat(timings.metres[legs] * pace[timings.link[legs]], first)
        level = np.median(timings.seconds[rows] / np.maximum(unscaled, 1)) if len(rows) else _USUAL_PACE_S_PER_M
        return Tables(
            pace_s_per_m=(level * pace).astype(np.float32),
            slot_factor=np.ones(self._slots, np.float32),
            stretch_factor=np.ones((len(self._stretch_design.column), SPEED_PERIODS), np.float32),
            delay_s=np.full(len(self._turn_design.column), _FIRST_DELAY_S, np.float32),
            start_s=np.zeros((network.link_count, self._vehicles), np.float32),
            start_by_slot_s=np.zeros(self._slots, np.float32),
            finish_s=np.zeros(network.link_count, np.float32),
        )

    def refine(self, tables: Tables, timings: Timings, rows: Ints, lesson: Lesson, *, seed: int) -> Tables:
        """Move the tables toward these rows of the timings."""
        if not len(rows):
            return tables
        rng = np.random.default_rng(seed)
        batches = max(min(len(rows) // _ROWS_PER_BATCH, _MAX_BATCHES) // batches_per_step(self._network), _MIN_BATCHES)
        batches *= lesson.division
        changes = self._changes(Learning(_RATE, _DAMPING, pull=self._ridge / batches))
        loss = Loss(timings, self._stretch, BLEND_BY_HOUR, lesson.smoothing, lesson.has_ends)
        slot_share = totals(timings.slot[rows], timings.weight[rows], self._slots) / timings.weight[rows].sum()
        rows_by_step = _shuffled(rows, rng, passes=lesson.passes, batches=batches)
        legs_per_step = len(timings.link) / len(timings.slot) * len(rows) / batches
        with on_cores(core_count() if legs_per_step >= _LEGS_FOR_THREADS else 1):
            _take_steps(changes, tables, (Batch.of(loss, some, tables) for some in rows_by_step), slot_share)
            return changes.learned(tables)

    def speeds(self, tables: Tables, *, passes: Floats) -> Speeds:
        # A link's pace is that of its usual hour, and its stretch's factors vary about 1.
        usual = np.exp(np.log(tables.stretch_factor).mean(axis=1, keepdims=True))
        return Speeds(
            pace_s_per_m=tables.pace_s_per_m.astype(float) * usual[self._stretch, 0],
            factor=np.repeat(tables.slot_factor[:, None].astype(float), BANDS, axis=1),
            stretch=self._stretch,
            stretch_factor=(tables.stretch_factor / usual).astype(np.float32),
            delay_s=tables.delay_s.astype(float),
            start_s=tables.start_s.astype(np.float32),
            start_by_slot_s=tables.start_by_slot_s.astype(float),
            finish_s=tables.finish_s.astype(np.float32),
            passes=passes,
            by_minute=True,
        )

    def _changes(self, learning: Learning) -> Changes:
        return Changes(
            pace=SharedWeights(self._link_design, learning),
            slot_factor=SharedWeights(self._slot_design, learning),
            stretch_factor=SharedWeights(self._stretch_design, learning, columns=SPEED_PERIODS),
            delay=SharedWeights(self._turn_design, learning),
            start=SharedWeights(self._end_design, learning),
            start_by_vehicle=SharedWeights(self._end_design.times(_BY_VEHICLE_SCALE), learning, columns=self._vehicles),
            start_by_slot=SharedWeights(self._slot_design.times(_START_BY_SLOT_SCALE_S), learning),
            finish=SharedWeights(self._end_design, learning),
        )


def _take_steps(changes: Changes, before: Tables, batches: Iterator[Batch], slot_share: Floats) -> None:
    """Each batch is gathered while the one before it is learned from."""
    now = Tables(*(table.copy() for table in before))
    gradient = Tables(*(np.zeros_like(table) for table in before))
    batch = next(batches, None)
    while batch is not None:
        changes.write(before, batch.met, now)
        _, following = together(partial(add_gradient, batch.loss, now, gradient), partial(next, batches, None))
        changes.descend(gradient, batch.met, slot_share)
        batch = following


def _shuffled(rows: Ints, rng: np.random.Generator, *, passes: int, batches: int) -> Iterator[Ints]:
    """The rows of each batch of each pass."""
    for _ in progress("Fitting speeds", range(passes), unit=" passes"):
        yield from map(np.sort, np.array_split(rng.permutation(rows), batches))


def _legs_of(timings: Timings, rows: Ints) -> tuple[Ints, Ints]:
    """The legs of these timings end to end, and where each timing's begin."""
    counts = timings.first[rows + 1] - timings.first[rows]
    return spans(timings.first[rows], counts), np.cumsum(counts) - counts
