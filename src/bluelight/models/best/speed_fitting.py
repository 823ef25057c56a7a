"""Fit speeds to the training journeys: to the pieces that GPS shows, and then to their whole times."""

import numpy as np

from bluelight.arrays import Bools, Floats, occurrences
from bluelight.errors import InputError
from bluelight.matching.packed_drives import AnyDrives
from bluelight.memory import release_memory
from bluelight.models.best.batching import lengths_m
from bluelight.models.best.speed_learner import Lesson, SpeedLearner
from bluelight.models.best.speed_loss import Tables
from bluelight.models.best.speeds import SpeedFits
from bluelight.models.best.timings import Timings, piece_timings, whole_timings
from bluelight.models.queries import Queries
from bluelight.network.packed_routes import AnyRoutes
from bluelight.network.roads import RoadNetwork
from bluelight.routing.numbering import local_numbers

_RIDGE_PER_POOLING_S = 1 / 8
_LEAST_ROUTE_M = 10
_PIECE_LESSON = Lesson(passes=4, smoothing=0.3, has_ends=False)
_WHOLE_LESSON = Lesson(passes=6, smoothing=0.2, has_ends=True)


class SpeedFitter:
    """Holds the timings of the training journeys, to fit on any subset of those."""

    def __init__(
        self,
        network: RoadNetwork,
        drives: AnyDrives,
        queries: Queries,
        *,
        driving_s: Floats,
        weight: Floats,
        slots: int,
        pooling_s: float,
        seed: int,
    ) -> None:
        self.network = network
        self.timed = np.zeros(len(drives), dtype=bool)  # the journeys whose whole times are learned
        self._soundly_timed = drives.timed
        self._slot = queries.slot
        self._driving_s = driving_s
        self._weight = weight
        self._seed = seed
        self._piece_lesson = _PIECE_LESSON.for_journeys(int(np.count_nonzero(drives.routes.counts)))
        self._whole_lesson = _WHOLE_LESSON.for_journeys(len(drives))
        self._learner = SpeedLearner(network, slots=slots, ridge=_RIDGE_PER_POOLING_S * pooling_s)
        # A journey then finds its roads still in the processor's cache, from the one before.
        self._by_place = np.argsort(local_numbers(queries.from_x + queries.to_x, queries.from_y + queries.to_y))
        self._pieces = piece_timings(network, drives, queries.slot, weight, order=self._by_place)
        self._wholes: Timings | None = None
        self._by_every_piece: Tables | None = None

    def lay_times_on(self, routes: AnyRoutes) -> None:
        """From now on, also learn from each journey's whole time, as if it had taken this route."""
        self.timed = self._soundly_timed & (lengths_m(routes) > _LEAST_ROUTE_M) & (self._driving_s > 0)
        if not self.timed.any():
            raise InputError("no training journey can be routed. Check that the road file covers the journeys.")
        self._wholes = whole_timings(
            self.network, routes, self._slot, self._driving_s, self._weight, order=self._by_place
        )

    def take_out(self, effect: Floats) -> None:
        """From now on, learn from each journey's times divided by its effect."""
        self._driving_s = self._driving_s / effect
        self._pieces = self._pieces.without(effect)
        self._by_every_piece = None
        if self._wholes is not None:
            self._wholes = self._wholes.without(effect)

    def fit(self, journeys: Bools) -> SpeedFits:
        tables = by_pieces = self._by_pieces(journeys)
        if self._wholes is not None:
            wholes = self._wholes.rows_of(journeys & self.timed)
            tables = self._learner.refine(by_pieces, self._wholes, wholes, self._whole_lesson, seed=self._seed)
        release_memory()
        passes = self._passes(journeys)
        by_gps = self._learner.speeds(by_pieces, passes=passes) if len(self._pieces.journey) else None
        return SpeedFits(self._learner.speeds(tables, passes=passes), by_gps)

    def fit_all(self) -> SpeedFits:
        return self.fit(np.ones(len(self.timed), dtype=bool))

    def _by_pieces(self, journeys: Bools) -> Tables:
        """With no piece, a first guess from the whole times."""
        pieces = self._pieces.rows_of(journeys)
        if not len(pieces) and self._wholes is not None:
            return self._learner.first_guess(self._wholes, self._wholes.rows_of(journeys & self.timed))
        if journeys.all() and self._by_every_piece is not None:
            return self._by_every_piece
        guess = self._learner.first_guess(self._pieces, pieces)
        tables = self._learner.refine(guess, self._pieces, pieces, self._piece_lesson, seed=self._seed)
        if self._wholes is None and journeys.all():  # the next fit begins in the same way
            self._by_every_piece = tables
        return tables

    def _passes(self, journeys: Bools) -> Floats:
        """By GPS if there is any, and else by the routes that the times were laid on."""
        timings = self._wholes if self._wholes is not None and not len(self._pieces.journey) else self._pieces
        chosen = np.repeat(journeys[timings.journey], np.diff(timings.first))
        return occurrences(timings.link, self.network.link_count, where=chosen) / max(journeys.sum(), 1)
