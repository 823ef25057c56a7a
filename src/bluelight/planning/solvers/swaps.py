"""Local search for `Serving`: move one vehicle at a time, while that saves anything.

What every move would save is kept up to date, as Resende and Werneck do for the p-median problem. Here that is
extended to vehicles that may be busy.
"""

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.kernels import inner_kernel, lean_kernel
from bluelight.planning.solvers.deadline import Deadline
from bluelight.planning.solvers.problems import Limits, Serving

_ABSENT = np.iinfo(np.int32).max  # the position of a site that is not in a point's list
_LEAST_SAVING = 1e-10  # as a share of the cost; less is rounding error
_MOST_RANDOM_MOVES = 8
_MANY_PAIRS = 50_000  # beyond this, the search overlooks what is negligible
_NEGLIGIBLE = 0.003


class _Tally(NamedTuple):
    """Moving a vehicle from site a to site b saves `gain[b] - loss[a] + overlap[row[a], b]`."""

    vehicles: Ints  # by site, like the next three
    gain: Floats  # from one more vehicle
    loss: Floats  # from one fewer
    row: Ints  # of `overlap`, for a site that has vehicles
    overlap: Floats  # with no rows while vehicles are only being added
    depth: Ints  # by point: the last position in its list at which a change matters
    open_row: Ints  # working space, like the next
    open_overlap: Floats


class SwapSearch:
    """Holds the best plan so far, as `vehicles` and `cost`. It begins as `start`, filled up greedily."""

    def __init__(self, problem: Serving, limits: Limits, start: Ints) -> None:
        self._exact = problem
        self._problem = _without_the_negligible(problem, len(start))
        self._limits = limits
        self._random = np.random.default_rng(0)
        self._position = np.full((len(start), len(problem.fallback)), _ABSENT, dtype=np.int32)
        _note_positions(self._problem, self._position)
        self.vehicles = self._filled_greedily(start)
        self.cost = plan_cost(problem, self.vehicles)
        self._best_tally: _Tally | None = None

    def offer(self, vehicles: Ints) -> None:
        """Keep this plan if it is better."""
        cost = plan_cost(self._exact, vehicles)
        if cost < self.cost:
            self.vehicles, self.cost, self._best_tally = vehicles, cost, None

    def descend_from(self, vehicles: Ints, deadline: Deadline) -> None:
        if not deadline.passed:
            self._descend(self._tally(vehicles, with_overlap=True), deadline)

    def shake(self, deadline: Deadline, *, patience: int) -> None:
        """Make a few random moves and descend again, until that has failed `patience` times running."""
        failures = 0
        while failures < patience and not deadline.passed:
            if self._best_tally is None:
                self._best_tally = self._tally(self.vehicles, with_overlap=True)
            tally = deepcopy(self._best_tally)
            for _ in range(1 + failures % min(_MOST_RANDOM_MOVES, self._problem.fleet)):
                sources = np.flatnonzero(tally.vehicles > self._limits.lower)
                targets = np.flatnonzero(tally.vehicles < self._limits.upper)
                if len(sources) and len(targets) and not deadline.passed:
                    self._move(tally, int(self._random.choice(sources)), int(self._random.choice(targets)))
            cost_before = self.cost
            self._descend(tally, deadline)
            failures = 0 if cost_before - self.cost > _LEAST_SAVING * abs(cost_before) else failures + 1

    def _descend(self, tally: _Tally, deadline: Deadline) -> None:
        cost = plan_cost(self._exact, tally.vehicles)
        while not deadline.passed:
            source, target = _best_move(tally, self._limits, _LEAST_SAVING * abs(self.cost))
            if source < 0 or source == target:
                break
            moved = tally.vehicles.copy()
            moved[source] -= 1
            moved[target] += 1
            moved_cost = plan_cost(self._exact, moved)
            if moved_cost >= cost:  # the tally gathers rounding error, which must not lead round in a circle
                break
            self._move(tally, source, target)
            cost = moved_cost
        if cost <= self.cost:
            self.vehicles, self.cost, self._best_tally = tally.vehicles.copy(), cost, tally

    def _filled_greedily(self, start: Ints) -> Ints:
        tally = self._tally(start, with_overlap=False)
        for _ in range(self._problem.fleet - start.sum()):
            best = int(np.where(tally.vehicles < self._limits.upper, tally.gain, -np.inf).argmax())
            self._move(tally, -1, best)
        return tally.vehicles

    def _tally(self, vehicles: Ints, *, with_overlap: bool) -> _Tally:
        site_count, point_count = self._position.shape
        rows = min(site_count, self._problem.fleet + 1) if with_overlap else 0
        tally = _Tally(
            vehicles=vehicles.copy(),
            gain=np.zeros(site_count),
            loss=np.zeros(site_count),
            row=np.cumsum(vehicles > 0) - 1,
            overlap=np.zeros((rows, site_count)),
            depth=np.zeros(point_count, dtype=np.int64),
            open_row=np.zeros(site_count, dtype=np.int64),
            open_overlap=np.zeros(site_count),
        )
        _count(self._problem, tally, np.arange(point_count), 1.0)
        return tally

    def _move(self, tally: _Tally, source: int, target: int) -> None:
        """A `source` of -1 adds a vehicle."""
        position = self._position[target] if source < 0 else np.minimum(self._position[source], self._position[target])
        affected = np.flatnonzero(position <= tally.depth)
        _count(self._problem, tally, affected, -1.0)
        if len(tally.overlap) and not tally.vehicles[target]:
            tally.row[target] = np.bincount(tally.row[tally.vehicles > 0], minlength=len(tally.overlap)).argmin()
        if source >= 0:
            tally.vehicles[source] -= 1
        tally.vehicles[target] += 1
        _count(self._problem, tally, affected, 1.0)


def _without_the_negligible(problem: Serving, site_count: int) -> Serving:
    """With busy vehicles every site in a list counts for something, which makes moves on a large problem slow."""
    if problem.never_busy or len(problem.site) < _MANY_PAIRS:
        return problem
    cap = problem.fallback - _NEGLIGIBLE * (problem.fallback - problem.cheapest)
    share = np.where(problem.share < _NEGLIGIBLE * problem.share[0], 0.0, problem.share)
    return problem.capped(cap, np.ones(site_count, dtype=bool))._replace(share=share)


@lean_kernel
def plan_cost(problem: Serving, vehicles: Ints) -> float:
    total = 0.0
    for point in range(len(problem.fallback)):
        rank = 0
        unserved = 1.0
        for pair in range(problem.first[point], problem.first[point + 1]):
            for _ in range(vehicles[problem.site[pair]]):
                total += problem.share[rank] * problem.cost[pair]
                unserved -= problem.share[rank]
                rank += 1
            if problem.share[rank] == 0:
                break
        total += max(unserved, 0.0) * problem.fallback[point]
    return total


@lean_kernel
def _note_positions(problem: Serving, position: Ints) -> None:
    for point in range(len(problem.fallback)):
        for pair in range(problem.first[point], problem.first[point + 1]):
            position[problem.site[pair], point] = pair - problem.first[point]


@lean_kernel
def _count(problem: Serving, tally: _Tally, points: Ints, sign: float) -> None:
    """Add these points' parts to the tally, or with a `sign` of -1 take them out."""
    for point in points:
        end, ahead, open_count = _part_that_matters(problem, tally, point)
        tally.depth[point] = end - problem.first[point]
        next_cost = problem.cost[end] if end < problem.first[point + 1] else problem.fallback[point]
        open_ahead = open_count
        gain = loss = 0.0
        for pair in range(end - 1, problem.first[point] - 1, -1):  # `ahead` counts the vehicles up to this pair
            site = problem.site[pair]
            step = sign * (next_cost - problem.cost[pair])
            next_cost = problem.cost[pair]
            gain += step * problem.share[ahead]
            loss += step * problem.share[max(ahead - 1, 0)]
            tally.gain[site] += gain
            for index in range(open_count):  # two sites overlap as far as the dearer of them is of use
                overlap = loss - gain if index < open_ahead else tally.open_overlap[index]
                tally.overlap[tally.open_row[index], site] += overlap
            if tally.vehicles[site]:
                tally.loss[site] += loss
                ahead -= tally.vehicles[site]
                if open_count:
                    open_ahead -= 1
                    tally.open_overlap[open_ahead] = loss - gain


@inner_kernel
def _part_that_matters(problem: Serving, tally: _Tally, point: int) -> tuple[int, int, int]:
    """Where the point's list stops mattering, and the vehicles and open sites before that. Fills `open_row`."""
    ahead = open_count = 0
    for pair in range(problem.first[point], problem.first[point + 1]):
        site = problem.site[pair]
        if tally.vehicles[site]:
            if problem.share[ahead + tally.vehicles[site] - 1] == 0:
                return pair, ahead, open_count
            ahead += tally.vehicles[site]
            if len(tally.overlap):
                tally.open_row[open_count] = tally.row[site]
                open_count += 1
    return problem.first[point + 1], ahead, open_count


@lean_kernel
def _best_move(tally: _Tally, limits: Limits, least_saving: float) -> tuple[int, int]:
    """The source and the target, or -1 for both if no move saves enough."""
    best_source = best_target = -1
    best_saving = least_saving
    for source in range(len(tally.vehicles)):
        if tally.vehicles[source] > limits.lower[source]:
            for target in range(len(tally.vehicles)):
                saving = tally.gain[target] - tally.loss[source] + tally.overlap[tally.row[source], target]
                if saving > best_saving and tally.vehicles[target] < limits.upper[target]:
                    best_source, best_target, best_saving = source, target, saving
    return best_source, best_target
