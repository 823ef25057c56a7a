"""The siting models beside spopt: time to build and solve, and the objective that each finds."""

from functools import partial

import numpy as np
from scipy.sparse.csgraph import shortest_path

import bluelight
from benchmarks.common import SHARED, best_seconds, show
from bluelight.planning.costs import CostTable


def or_library(number):
    (nodes, _, sites), *edges = np.loadtxt(SHARED / f"data/location/pmed{number}.txt", dtype=int)
    lengths, names = np.zeros((nodes, nodes)), list(map(str, range(nodes)))
    for a, b, length in edges:
        lengths[a - 1, b - 1] = lengths[b - 1, a - 1] = length
    return CostTable(names, names, shortest_path(lengths), np.ones(nodes)), {"model": "p-median", "sites": int(sites)}


def by_spopt(table, model, within=None, sites=None):
    import pulp
    from spopt.locate import LSCP, MCLP, PMedian

    cost = table.cost.T
    if model == "lscp":
        problem = LSCP.from_cost_matrix(cost, within)
    elif model == "mclp":
        problem = MCLP.from_cost_matrix(cost, table.weight, within, sites)
    else:
        problem = PMedian.from_cost_matrix(cost, table.weight, sites)
    return problem.solve(pulp.HiGHS(msg=False, gapRel=0), results=False).problem.objective.value()


def main():
    city = bluelight.read_costs(SHARED / "data/location/san_francisco.csv")["all"]
    cases = {
        "San Francisco, p-median, 4 sites": (city, {"model": "p-median", "sites": 4}),
        "San Francisco, MCLP, 4 within 5,000": (city, {"model": "mclp", "sites": 4, "within": 5000}),
        "San Francisco, LSCP within 5,000": (city, {"model": "lscp", "within": 5000}),
        **{f"pmed{number}": or_library(number) for number in range(1, 6)},
    }
    rows = []
    for name, (table, settings) in cases.items():
        ours, theirs = (
            partial(bluelight.locate, table, bluelight.SitingSettings(**settings)),
            partial(by_spopt, table, **settings),
        )
        np.testing.assert_allclose(objective := ours().objective, theirs(), rtol=1e-9)
        our_s, their_s = best_seconds(ours, 2), best_seconds(theirs, 2)
        rows.append(
            {
                "Problem": name,
                "Objective": f"{objective:,.1f}".removesuffix(".0"),
                "Seconds": f"{our_s:.3f}",
                "spopt over ours": f"{their_s / our_s:.1f}",
            }
        )
    show("Siting; spopt also solves with HiGHS, and finds the same objectives", rows)
