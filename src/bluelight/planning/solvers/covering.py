"""Solve `Covering`: search for a good plan, bound the optimum, and close the gap where the size allows."""

import math
from functools import cache, partial

import numpy as np
from scipy.sparse import csr_array

from bluelight.arrays import Bools, Floats, Ints
from bluelight.kernels import lean_kernel
from bluelight.planning import programs
from bluelight.planning.solvers.deadline import Deadline
from bluelight.planning.solvers.problems import Covering, Limits, Solution
from bluelight.planning.solvers.step_size import StepSize
from bluelight.planning.solvers.weighting import WeightingSearch
from bluelight.progress import progress

_ROUNDING_ERROR = 1e-6
_BOUND_STEPS = 1000
_NEWEST_SHARE = 0.02  # of the running mean of subgradients
_FAILURES_PER_CUT = 20  # after which the step shrinks
_POINTS_AT_ONCE = 500  # given to HiGHS
_MOST_COMPARED = 5000  # points that each other point is compared with, which keeps that from taking quadratic time


def cover(problem: Covering, deadline: Deadline, *, enough: int = 0) -> Solution:
    """The problem must have a plan. One with `enough` vehicles or fewer ends the search, optimal or not."""
    if problem.reach.nnz <= programs.TINY:
        answer = programs.covering_program(problem).solve(deadline, briefly=True)
        if answer.optimal and answer.vehicles is not None:
            return Solution(answer.vehicles, slack=0)
    with deadline.paused():
        _compile()
    solver = _Solver(_without_implied_points(problem), deadline, enough)
    stages = [
        partial(solver.search, patience=2_000),
        solver.tighten,
        partial(solver.search, patience=50_000),
        solver.solve_exactly,
        partial(solver.search, patience=1_000_000),
    ]
    for stage in progress("Siting", stages, unit="stage"):
        if not solver.finished:
            stage()
    return Solution(solver.vehicles, slack=int(solver.vehicles.sum()) - solver.fewest)


@cache
def _compile() -> None:
    one = np.ones(1, dtype=np.int64)
    WeightingSearch(_without_implied_points(Covering(csr_array(np.ones((1, 1))), one, Limits(one - 1, one))))


class _Solver:
    def __init__(self, problem: Covering, deadline: Deadline, enough: int) -> None:
        self._problem = problem
        self._deadline = deadline
        self._enough = enough
        self._search = WeightingSearch(problem)
        self.vehicles = self._search.vehicles
        self.fewest = int(max(problem.needed.max(), problem.limits.lower.sum()))  # that any plan can have

    @property
    def finished(self) -> bool:
        return self.vehicles.sum() <= max(self.fewest, self._enough) or self._deadline.passed

    def search(self, *, patience: int) -> None:
        self._search.improve(self._deadline, patience=patience, enough=max(self.fewest, self._enough))
        self.vehicles = min(self.vehicles, self._search.vehicles, key=np.sum)

    def tighten(self) -> None:
        self._raise_fewest(_lagrangian_bound(self._problem, int(self.vehicles.sum()), self._deadline))

    def solve_exactly(self) -> None:
        """Give HiGHS the hardest points, then also those that its plan misses. Leaving points out gives a bound."""
        hardest_first = np.argsort(-self._search.difficulty, kind="stable")
        points = hardest_first[:_POINTS_AT_ONCE]
        while not self.finished:
            answer = programs.covering_program(self._problem.only(points)).solve(self._deadline)
            if answer.vehicles is None:
                return
            self._raise_fewest(answer.bound)
            missed = hardest_first[self._problem.lacking(answer.vehicles)[hardest_first]]
            if not len(missed):
                self.vehicles = min(self.vehicles, answer.vehicles, key=np.sum)
                return
            points = np.append(points, missed[:_POINTS_AT_ONCE])

    def _raise_fewest(self, bound: float) -> None:
        if bound > self.fewest:
            self.fewest = math.ceil(bound - _ROUNDING_ERROR)


def _lagrangian_bound(problem: Covering, best_count: int, deadline: Deadline) -> float:
    """Put a price on each point's need, in place of the rule that it is met. The volume algorithm."""
    by_site = problem.reach.T

    def at(price: Floats) -> tuple[float, Floats]:
        net_cost = 1 - by_site @ price
        vehicles = np.where(net_cost < 0, problem.limits.upper, problem.limits.lower)
        return float(price @ problem.needed + net_cost @ vehicles), problem.needed - problem.reach @ vehicles

    scale = 1 / problem.reach.sum(axis=1) ** 2  # the points with fewest sites end up dearest
    best_price = scale / (by_site @ scale).max()
    best, direction = at(best_price)
    step = StepSize(failures_per_cut=_FAILURES_PER_CUT)
    for _ in range(_BOUND_STEPS):
        heading = np.where((best_price > 0) | (direction > 0), direction * scale, 0.0)
        if best > best_count - 1 + _ROUNDING_ERROR or not heading.any() or deadline.passed:
            break
        price = np.maximum(best_price + step.share * (best_count - best) / (heading @ direction) * heading, 0)
        value, unmet = at(price)
        direction = direction + _NEWEST_SHARE * (unmet - direction)
        if value > best:
            best, best_price = value, price
            step.succeeded(could_go_further=bool(unmet @ heading > 0))
        else:
            step.failed()
    return best


def _without_implied_points(problem: Covering) -> Covering:
    """A point is covered anyway if another, which needs as many vehicles, has only sites that it has too."""
    order = np.lexsort((-problem.needed, np.diff(problem.reach.indptr)))
    in_reach = problem.reach.astype(bool)[order].toarray()
    words = np.packbits(np.pad(in_reach, ((0, 0), (0, -in_reach.shape[1] % 64))), axis=1).view(np.uint64)
    kept = np.ones(len(order), dtype=bool)
    _mark_implied(words, problem.needed[order], np.zeros(_MOST_COMPARED, dtype=np.int64), kept)
    return problem.only(order[kept])


@lean_kernel
def _mark_implied(words: Ints, needed: Ints, compared: Ints, kept: Bools) -> None:
    """`words` has each point's sites as bits. The points with fewest sites come first."""
    count = 0
    for point in range(len(needed)):
        for other in compared[:count]:
            word = 0
            while word < words.shape[1] and not words[other, word] & ~words[point, word]:
                word += 1
            if word == words.shape[1] and needed[other] >= needed[point]:
                kept[point] = False
                break
        if kept[point] and count < len(compared):
            compared[count] = point
            count += 1
