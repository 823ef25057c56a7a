"""The siting models as mixed-integer programs. `siting.locate` gives their formulations."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, milp
from scipy.sparse import csr_array, eye_array, hstack

from bluelight.arrays import Bools, Floats, Ints
from bluelight.planning.costs import CostTable

_LEAST_MEAN_COST = 1e-9  # costs that are all zero must not be divided by zero


@dataclass(frozen=True, eq=False)
class Program:
    """The first variables are the sites' whole numbers of vehicles; the rest are continuous."""

    objective: Floats  # by variable; to be minimised
    constraints: list[LinearConstraint]
    upper: Floats

    def solve(self, forced: Bools, *, time_limit_s: float) -> OptimizeResult:
        """`forced` is by site: whether it must have a vehicle."""
        site_count = len(forced)
        is_whole = np.zeros(len(self.objective))
        is_whole[:site_count] = 1
        lower = np.zeros(len(self.objective))
        lower[:site_count] = np.where(forced, 1, 0)
        return milp(
            self.objective,
            constraints=self.constraints,
            integrality=is_whole,
            bounds=Bounds(lower, self.upper),
            options={"time_limit": time_limit_s, "mip_rel_gap": 0},
        )


def set_cover(table: CostTable, *, within: float, vehicles_needed: Ints, max_per_site: int) -> Program:
    site_count = len(table.sites)
    enough_in_reach = LinearConstraint(_covers(table, within), lb=vehicles_needed)
    return Program(
        objective=np.ones(site_count),
        constraints=[enough_in_reach],
        upper=np.full(site_count, float(max_per_site)),
    )


def maximal_cover(table: CostTable, *, within: float, open_sites: int) -> Program:
    """After the sites comes a variable for each demand point, which is 1 if it is covered."""
    site_count, point_count = table.cost.shape
    variable_count = site_count + point_count
    covered_only_in_reach = LinearConstraint(hstack([_covers(table, within), -eye_array(point_count)]), lb=0)
    return Program(
        objective=np.append(np.zeros(site_count), -table.weight),
        constraints=[covered_only_in_reach, _exactly(open_sites, site_count, variable_count)],
        upper=np.ones(variable_count),
    )


def p_median(table: CostTable, *, open_sites: int) -> Program:
    """After the sites comes a variable for each pair of a site and a demand point, which is 1 if it serves it."""
    site_count, point_count = table.cost.shape
    site, point = np.nonzero(_may_serve(table, open_sites))
    pair_count = len(site)
    variable_count = site_count + pair_count
    pair = np.arange(pair_count)
    ones = np.ones(pair_count)

    pairs_of_point = csr_array((ones, (point, site_count + pair)), shape=(point_count, variable_count))
    site_of_pair = csr_array((ones, (pair, site)), shape=(pair_count, site_count))
    served_once = LinearConstraint(pairs_of_point, lb=1, ub=1)
    served_only_if_open = LinearConstraint(hstack([site_of_pair, -eye_array(pair_count)]), lb=0)

    cost = table.cost[site, point] * table.weight[point]
    cost_near_one = cost / max(cost.mean(), _LEAST_MEAN_COST)  # the solver's tolerances suit such numbers
    return Program(
        objective=np.append(np.zeros(site_count), cost_near_one),
        constraints=[served_once, served_only_if_open, _exactly(open_sites, site_count, variable_count)],
        upper=np.ones(variable_count),
    )


def _may_serve(table: CostTable, open_sites: int) -> Bools:
    """By site and demand point. With p sites open, a point's p - 1 furthest sites are never its nearest open one."""
    highest_useful_cost = np.sort(table.cost, axis=0)[len(table.sites) - open_sites]
    return (table.cost <= highest_useful_cost) & np.isfinite(table.cost)


def _covers(table: CostTable, within: float) -> csr_array:
    """By demand point and site, 1 where the site is within the limit."""
    cost_by_point = table.cost.T
    return csr_array(cost_by_point <= within, dtype=float)


def _exactly(open_sites: int, site_count: int, variable_count: int) -> LinearConstraint:
    is_site = np.zeros(variable_count)
    is_site[:site_count] = 1
    return LinearConstraint(is_site, lb=open_sites, ub=open_sites)
