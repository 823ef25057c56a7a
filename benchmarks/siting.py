"""The siting models beside spopt: time to build and solve, and the objective that each finds."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import shortest_path

import bluelight
from benchmarks.common import SHARED, best_seconds, show
from bluelight import SitingSettings
from bluelight.planning.costs import CostTable

DATA = SHARED / "data" / "location"
RUNS = 2


class Problem(NamedTuple):
    name: str
    table: CostTable
    settings: SitingSettings


def san_francisco_problems():
    table = bluelight.read_costs(DATA / "san_francisco.csv")["all"]
    return [
        Problem("San Francisco, p-median, 4 sites", table, SitingSettings(model="p-median", sites=4)),
        Problem("San Francisco, MCLP, 4 within 5,000", table, SitingSettings(model="mclp", sites=4, within=5000)),
        Problem("San Francisco, LSCP within 5,000", table, SitingSettings(model="lscp", within=5000)),
    ]


def or_library_problem(name):
    """The file's first line counts nodes, edges and sites. Each other line is an edge, with nodes numbered from 1."""
    lines = np.loadtxt(DATA / f"{name}.txt", dtype=int)
    nodes, _, sites = lines[0]
    lengths = np.zeros((nodes, nodes))
    for start, end, length in lines[1:]:
        lengths[start - 1, end - 1] = length
        lengths[end - 1, start - 1] = length
    ids = [str(node) for node in range(nodes)]
    table = CostTable(sites=ids, demand=ids, cost=shortest_path(lengths), weight=np.ones(nodes))
    return Problem(name, table, SitingSettings(model="p-median", sites=int(sites)))


def spopt_objective(table, settings):
    import pulp
    from spopt.locate import LSCP, MCLP, PMedian

    cost = table.cost.T
    if settings.model == "lscp":
        model = LSCP.from_cost_matrix(cost, settings.within)
    elif settings.model == "mclp":
        model = MCLP.from_cost_matrix(cost, table.weight, settings.within, settings.sites)
    else:
        model = PMedian.from_cost_matrix(cost, table.weight, settings.sites)
    solved = model.solve(pulp.HiGHS(msg=False, gapRel=0), results=False)
    return solved.problem.objective.value()


def compare(problem):
    ours = partial(bluelight.locate, problem.table, problem.settings)
    theirs = partial(spopt_objective, problem.table, problem.settings)
    objective = ours().objective
    np.testing.assert_allclose(objective, theirs(), rtol=1e-9)
    our_s = best_seconds(ours, RUNS)
    their_s = best_seconds(theirs, RUNS)
    return {
        "Problem": problem.name,
        "Objective": f"{objective:,.1f}".removesuffix(".0"),
        "Seconds": f"{our_s:.3f}",
        "spopt over ours": f"{their_s / our_s:.1f}",
    }


def main():
    problems = san_francisco_problems()
    problems += [or_library_problem(f"pmed{number}") for number in range(1, 6)]
    rows = [compare(problem) for problem in problems]
    show("Siting; spopt also solves with HiGHS, and finds the same objectives", rows)
