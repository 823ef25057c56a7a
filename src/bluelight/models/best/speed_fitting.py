"""Fit speeds to the training journeys: to the pieces that GPS shows, and then to their whole times."""

import numpy as np

from bluelight.arrays import Bools, Floats, Ints
from bluelight.errors import InputError
from bluelight.matching.drives import Drives
from bluelight.models.best.speed_learner import Lesson, SpeedLearner
from bluelight.models.best.speed_loss import Tables
from bluelight.models.best.speeds import SpeedFits, Speeds
from bluelight.models.best.timings import Timings, piece_timings, whole_timings
from bluelight.models.queries import Queries
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes

_RIDGE_PER_POOLING_S = 1 / 8
_LEAST_ROUTE_M = 10
_LUCK_REMOVED = 0.3
_LEAST_USUAL_S = 20
_LEAST_STEADIED = 50
_ROUTES_AT_ONCE = 5000
_PIECE_LESSON = Lesson(passes=4, smoothing=0.3, has_ends=False)
_WHOLE_LESSON = Lesson(passes=6, smoothing=0.2, has_ends=True)


class SpeedFitter:
    """Holds the timings of the training journeys, to fit on any subset of those."""

    def __init__(
        self,
        network: RoadNetwork,
        drives: Drives,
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
        self._drives = drives
        self._queries = queries
        self._driving_s = driving_s
        self._weight = weight
        self._seed = seed
        self._learner = SpeedLearner(network, slots=slots, ridge=_RIDGE_PER_POOLING_S * pooling_s)
        self._pieces = piece_timings(network, drives, queries.slot, weight)
        self._wholes: Timings | None = None

    def lay_times_on(self, routes: Routes) -> None:
        """From now on, also learn from each journey's whole time, as if it had taken this route."""
        self.timed = self._drives.timed & (routes.length_m > _LEAST_ROUTE_M) & (self._driving_s > 0)
        if not self.timed.any():
            raise InputError("no training journey can be routed. Check that the road file covers the journeys.")
        self._wholes = whole_timings(self.network, routes, self._queries.slot, self._driving_s, self._weight)

    def take_out(self, effect: Floats) -> None:
        """From now on, learn from each journey's times divided by its effect."""
        self._driving_s = self._driving_s / effect
        self._pieces = self._pieces.without(effect)
        if self._wholes is not None:
            self._wholes = self._wholes.without(effect)

    def fit(self, journeys: Bools) -> SpeedFits:
        pieces = np.flatnonzero(journeys[self._pieces.journey])
        tables = self._first_guess(journeys)
        tables = self._learner.refine(tables, self._pieces, pieces, _PIECE_LESSON, seed=self._seed)
        passes = self._passes(journeys)
        by_gps = self._learner.speeds(tables, passes=passes) if len(self._pieces.journey) else None
        if self._wholes is not None:
            wholes = np.flatnonzero(journeys & self.timed)
            timings = self._wholes if by_gps is None else self._steadied(self._wholes, wholes, by_gps)
            tables = self._learner.refine(tables, timings, wholes, _WHOLE_LESSON, seed=self._seed)
        return SpeedFits(self._learner.speeds(tables, passes=passes), by_gps)

    def fit_all(self) -> SpeedFits:
        return self.fit(np.ones(len(self._drives), dtype=bool))

    def _steadied(self, timings: Timings, rows: Ints, by_gps: Speeds) -> Timings:
        """Each time moved toward the usual time of the route that was driven, which has its detours but not its luck."""
        rows = rows[self._drives.complete[rows]]
        usual_s = np.concatenate(
            [self._usual_s(batch, by_gps) for batch in np.array_split(rows, len(rows) // _ROUTES_AT_ONCE + 1)]
        )
        rows, usual_s = rows[usual_s > _LEAST_USUAL_S], usual_s[usual_s > _LEAST_USUAL_S]
        if len(rows) < _LEAST_STEADIED:
            return timings
        log_s = np.log(timings.seconds[rows])
        luck = log_s - np.polynomial.Polynomial.fit(np.log(usual_s), log_s, 1)(np.log(usual_s))
        seconds = timings.seconds.copy()
        seconds[rows] *= np.exp(-_LUCK_REMOVED * luck)
        return timings._replace(seconds=seconds)

    def _usual_s(self, rows: Ints, speeds: Speeds) -> Floats:
        driven = self._drives.routes[rows]
        turn = driven.turns(self.network)
        return driven.total(speeds.leg_seconds(self.network, driven, self._queries.slot[rows], turn))

    def _first_guess(self, journeys: Bools) -> Tables:
        pieces = np.flatnonzero(journeys[self._pieces.journey])
        if len(pieces) or self._wholes is None:
            return self._learner.first_guess(self._pieces, pieces)
        return self._learner.first_guess(self._wholes, np.flatnonzero(journeys & self.timed))

    def _passes(self, journeys: Bools) -> Floats:
        """By GPS if there is any, and else by the routes that the times were laid on."""
        timings = self._wholes if self._wholes is not None and not len(self._pieces.journey) else self._pieces
        chosen = np.repeat(journeys[timings.journey], np.diff(timings.first))
        return np.bincount(timings.link[chosen], minlength=self.network.link_count) / max(journeys.sum(), 1)
