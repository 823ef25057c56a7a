"""The siting problems as mixed-integer programs, for HiGHS."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array, eye_array, hstack, kron

from bluelight.arrays import Floats, Ints, spans
from bluelight.planning.solvers.deadline import Deadline
from bluelight.planning.solvers.problems import Covering, Limits, Serving

TINY = 5000  # pairs of a site and a point: HiGHS solves most such problems before a search could be loaded
_BRIEF_NODES = 20
_NEGLIGIBLE = 1e-6  # as a share of the largest cost
# HiGHS looks at the clock seldom while it prepares a program, so it overruns the limit on a large one.
_ENTRIES_PER_S = 10_000
MOST_ENTRIES = 500_000  # of the constraints
# The statuses of scipy's `milp`.
_OPTIMAL = 0
_INFEASIBLE = 2


class Answer(NamedTuple):
    vehicles: Ints | None = None
    bound: float = -math.inf  # no plan of the program is below this
    optimal: bool = False  # also if it is proven to have no plan


@dataclass(frozen=True, eq=False)
class Program:
    """The first variables are the sites' whole numbers of vehicles; the rest are continuous, and at most 1."""

    objective: Floats  # by variable; to be minimised
    constraints: list[LinearConstraint]
    limits: Limits
    lower: Floats  # of the continuous variables
    constant: float = 0  # added to the objective

    def solve(self, deadline: Deadline, *, briefly: bool = False) -> Answer:
        """With no plan and no bound if the program is too large for the time that is left."""
        entries = sum(constraint.A.size for constraint in self.constraints)
        if entries > min(MOST_ENTRIES, _ENTRIES_PER_S * deadline.left_s):
            return Answer()
        site_count = len(self.limits.lower)
        unit = _typical_size(self.objective)  # the solver's tolerances suit numbers near 1
        result = milp(
            self.objective / unit,
            constraints=self.constraints,
            integrality=np.arange(len(self.objective)) < site_count,
            bounds=Bounds(
                np.append(self.limits.lower, self.lower), np.append(self.limits.upper, np.ones_like(self.lower))
            ),
            options={"time_limit": deadline.left_s, "mip_rel_gap": 0, "node_limit": _BRIEF_NODES if briefly else None},
        )
        if result.x is None:
            return Answer(optimal=result.status == _INFEASIBLE)
        return Answer(
            vehicles=result.x[:site_count].round().astype(np.int64),
            bound=result.mip_dual_bound * unit + self.constant,
            optimal=result.status == _OPTIMAL,
        )


def _typical_size(values: Floats) -> float:
    sizes = np.abs(values[values != 0])
    return float(np.median(sizes[sizes >= sizes.max() * _NEGLIGIBLE])) if len(sizes) else 1.0


def covering_program(problem: Covering) -> Program:
    enough_in_reach = LinearConstraint(problem.reach, lb=problem.needed)
    return Program(np.ones(problem.reach.shape[1]), [enough_in_reach], problem.limits, lower=np.zeros(0))


def serving_program(problem: Serving, limits: Limits) -> Program:
    """A ring is a point's sites up to some cost. A free vehicle in it saves the point the step to its next cost.

    After the sites comes a variable for each ring and rank, which is 1 if the ring has that many vehicles. A ring has
    no more than the one inside it, plus those at its own further sites. Points that have the same ring share it.
    """
    site_count, ranks = len(limits.lower), problem.ranks
    point = problem.point_of_pair()
    is_last = np.arange(len(point)) == problem.first[point + 1] - 1
    step = np.where(is_last, problem.fallback[point], np.roll(problem.cost, -1)) - problem.cost
    edge = np.flatnonzero(step > 0)  # the pair at which each ring of each point ends
    is_penalty = is_last[edge] & problem.must_serve[point[edge]]
    _, example, ring = np.unique(_fingerprints(problem, site_count)[edge], return_index=True, return_inverse=True)
    ring_count = len(example)

    has_inner = (example > 0) & (point[edge[example - 1]] == point[edge[example]])
    inner = _ones(np.flatnonzero(has_inner), ring[example[has_inner] - 1], shape=(ring_count, ring_count))
    start = np.where(has_inner, edge[example - 1] + 1, problem.first[point[edge[example]]])
    count = edge[example] + 1 - start
    further = _ones(
        np.repeat(np.arange(ring_count), count), problem.site[spans(start, count)], (ring_count, site_count)
    )
    no_more_than_there_are = hstack([further, kron(inner - eye_array(ring_count), np.ones((1, ranks)), format="csr")])
    is_site = np.arange(site_count + ring_count * ranks) < site_count

    escaped = np.bincount(ring, np.where(is_penalty, 0, step[edge]), minlength=ring_count)
    lower = np.zeros((ring_count, ranks))
    lower[ring[is_penalty], 0] = 1
    return Program(
        objective=np.append(np.zeros(site_count), -np.outer(escaped, problem.share[:ranks])),
        constraints=[
            LinearConstraint(no_more_than_there_are, lb=0),
            LinearConstraint(csr_array(is_site[None], dtype=float), lb=problem.fleet, ub=problem.fleet),
        ],
        limits=limits,
        lower=lower.ravel(),
        constant=float(problem.fallback.sum() - step[edge[is_penalty]].sum()),
    )


def _fingerprints(problem: Serving, site_count: int) -> Ints:
    """By pair: 64 bits that stand for the set of its point's sites up to there."""
    of_site = np.random.default_rng(0).integers(2**64, size=site_count, dtype=np.uint64)
    running = np.append(np.uint64(0), of_site[problem.site].cumsum())
    return running[1:] - np.repeat(running[problem.first[:-1]], np.diff(problem.first))


def _ones(row: Ints, column: Ints, shape: tuple[int, int]) -> csr_array:
    return csr_array((np.ones(len(row)), (row, column)), shape=shape)
