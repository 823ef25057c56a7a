"""Solve `Serving`: search for a good plan, bound the optimum, and close the gap where the size allows."""

import heapq
import itertools
import math
from functools import cache, partial

import numpy as np

from bluelight.arrays import Ints
from bluelight.planning import programs
from bluelight.planning.solvers.bounds import Bound, find_bound, most_saving
from bluelight.planning.solvers.deadline import Deadline
from bluelight.planning.solvers.problems import Limits, Serving, Solution, serving
from bluelight.planning.solvers.swaps import SwapSearch
from bluelight.progress import progress

_TOLERANCE = 1e-9  # a plan is optimal if none can be cheaper by more than this share
_ROUNDING_ERROR = 1e-13  # as a share of the cost of serving no one
_NEAR = 0.0005  # a gap so small that branching is more likely to close it than a long search
_QUICK_PAIRS = 500_000  # up to this, the first descent is so brief that no time limit cuts it short
_STEPS_PER_BOUND = 400
_STEPS_PER_BRANCH = 100
_BRANCHING_PAIRS = 200_000_000  # the most branches times pairs; fixed, so that the plan does not depend on the clock
_SMALL_PROGRAM = 20_000  # pairs times ranks, up to which HiGHS does better than branching here


def place(problem: Serving, limits: Limits, deadline: Deadline, start: Ints | None = None) -> Solution:
    """`start` is part of a plan, and serves every point that must be served."""
    if len(problem.site) * problem.ranks <= programs.TINY:
        answer = programs.serving_program(problem, limits).solve(deadline, briefly=True)
        if answer.optimal and answer.vehicles is not None:
            return Solution(answer.vehicles, slack=0.0)
    with deadline.paused():
        _compile()
    solver = _Solver(problem, limits, limits.lower if start is None else start, deadline)
    stages = [  # quick and rough before slow and thorough, so that a short time limit is well spent
        solver.tighten,
        partial(solver.shake, patience=20),
        solver.tighten,
        partial(solver.branch, most=30),
        partial(solver.shake, patience=200, unless_within=_NEAR),
        solver.tighten,
        partial(solver.solve_exactly, most_size=_SMALL_PROGRAM),
        partial(solver.branch, most=1000),
        partial(solver.solve_exactly, most_size=programs.MOST_ENTRIES),
    ]
    for stage in progress("Siting", stages, unit="stage"):
        if not (solver.proven or deadline.passed):
            stage()
    return Solution(solver.search.vehicles, slack=0.0 if solver.proven else solver.search.cost - solver.least_cost)


@cache
def _compile() -> None:
    limits = Limits(np.zeros(2, dtype=np.int64), np.ones(2, dtype=np.int64))
    for busy in (0, 0.5):
        problem = serving(np.eye(2), np.ones(2), fallback=np.ones(2), fleet=1, busy=busy)
        search = SwapSearch(problem, limits, limits.lower)
        search.descend_from(search.vehicles, Deadline(math.inf))
        find_bound(problem, limits, search.vehicles, cost=1, goal=1, steps=0, deadline=Deadline(math.inf))


class _Solver:
    def __init__(self, problem: Serving, limits: Limits, start: Ints, deadline: Deadline) -> None:
        self._problem = problem
        self._limits = limits  # narrowed as it goes, to those of any plan that beats the best so far
        self._deadline = deadline
        self._whole_costs = problem.never_busy and all(_all_whole(each) for each in (problem.cost, problem.fallback))
        self._rounding_error = _ROUNDING_ERROR * float(problem.fallback[~problem.must_serve].sum())
        served_at_most = problem.share.sum()
        self.least_cost = float(served_at_most * problem.cheapest.sum() + (1 - served_at_most) * problem.fallback.sum())
        self.search = SwapSearch(problem, limits, start)
        self.search.descend_from(
            self.search.vehicles, Deadline(math.inf) if len(problem.site) <= _QUICK_PAIRS else deadline
        )
        self._bound = self._find_bound(limits, self.search.vehicles, steps=0)

    @property
    def _goal(self) -> float:
        """A bound this high shows that no plan beats the best so far."""
        error = _TOLERANCE * abs(self.search.cost) + self._rounding_error
        return self.search.cost - (max(1 - error - _TOLERANCE, error) if self._whole_costs else error)

    @property
    def proven(self) -> bool:
        return self.least_cost >= self._goal

    def shake(self, *, patience: int, unless_within: float = 0) -> None:
        if self.search.cost - self.least_cost > unless_within * self.search.cost:
            self.search.shake(self._deadline, patience=patience)

    def tighten(self) -> None:
        """Raise the bound, try the plan that it suggests, and rule out the sites that it can."""
        self._bound = self._find_bound(self._limits, self._bound, _STEPS_PER_BOUND)
        self.least_cost = max(self.least_cost, self._bound.value)
        if not self.proven:
            self.search.descend_from(self._rounded(self._bound, self._limits), self._deadline)
            self._limits = self._bound.narrowed(self._limits, goal=self._goal)

    def branch(self, *, most: int) -> None:
        """Branch and bound, taking the part with the lowest bound first."""
        tiebreak = itertools.count()
        parts = [(self.least_cost, next(tiebreak), self._limits, self._bound)]
        for _ in range(min(most, _BRANCHING_PAIRS // max(len(self._problem.site), 1))):
            if not parts or parts[0][0] >= self._goal or self._deadline.passed:
                break
            least_cost, _, limits, parent = heapq.heappop(parts)
            bound = self._find_bound(limits, parent, _STEPS_PER_BRANCH)
            self.search.offer(bound.vehicles)
            self.search.offer(self._rounded(bound, limits))
            if bound.value < self._goal:
                for half in self._halves(bound.narrowed(limits, goal=self._goal), bound):
                    heapq.heappush(parts, (max(least_cost, bound.value), next(tiebreak), half, bound))
        self.least_cost = parts[0][0] if parts else self.search.cost

    def solve_exactly(self, *, most_size: int) -> None:
        """Give HiGHS what the bound has not ruled out."""
        cap = self._problem.fallback
        if self._bound.price is not None:  # a point that paid more than this would put the plan above the best so far
            cap = self._bound.price + (self.search.cost - self._bound.value)
        rest = self._problem.capped(cap, usable=self._limits.upper > 0)
        if len(rest.site) * rest.ranks > most_size:
            return
        answer = programs.serving_program(rest, self._limits).solve(self._deadline)
        if answer.vehicles is not None:
            self.search.offer(answer.vehicles)
        self.least_cost = self.search.cost if answer.optimal else max(self.least_cost, answer.bound)

    def _find_bound(self, limits: Limits, start: Bound | Ints, steps: int) -> Bound:
        return find_bound(
            self._problem, limits, start, cost=self.search.cost, goal=self._goal, steps=steps, deadline=self._deadline
        )

    def _rounded(self, bound: Bound, limits: Limits) -> Ints:
        down = np.clip(bound.fractional.astype(np.int64), limits.lower, limits.upper)
        return most_saving(
            bound.fractional - down, Limits(down, np.minimum(down + 1, limits.upper)), self._problem.fleet
        )

    def _halves(self, limits: Limits, bound: Bound) -> list[Limits]:
        """Split at the site whose vehicles are furthest from a whole number."""
        undecided = limits.lower < limits.upper
        if not undecided.any():
            return []
        site = np.where(undecided, np.abs(bound.fractional - bound.fractional.round()), -1).argmax()
        fewer, more = limits.upper.copy(), limits.lower.copy()
        fewer[site] = np.clip(int(bound.fractional[site]), limits.lower[site], limits.upper[site] - 1)
        more[site] = fewer[site] + 1
        halves = [Limits(more, limits.upper), Limits(limits.lower, fewer)]
        return [half for half in halves if half.lower.sum() <= self._problem.fleet <= half.upper.sum()]


def _all_whole(values: np.ndarray) -> bool:
    return bool((values == np.rint(values)).all())
