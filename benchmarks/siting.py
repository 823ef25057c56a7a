"""The siting models: small problems beside spopt, and large ones under a time limit.

`python -m benchmarks.siting` runs only the large ones, which are synthetic and need no data.
"""

import resource
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist
from scipy.special import ndtr

import bluelight
from benchmarks.common import SHARED, best_seconds, show
from bluelight import SitingSettings
from bluelight.planning.costs import CostTable

DATA = SHARED / "data" / "location"
RUNS = 2
TIME_LIMIT_S = 5
GRAPH_NODES, GRAPH_EDGES = 600, 7200  # as in the OR-Library's pmed26 to pmed30
CITY_SITES, CITY_POINTS = 500, 20_000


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


def numbered_table(cost, weight, **more):
    return CostTable([f"s{n}" for n in range(len(cost))], [f"d{n}" for n in range(len(weight))], cost, weight, **more)


def random_graph(seed):
    """A chain through every node, and random edges besides, with whole lengths from 1 to 100."""
    rng = np.random.default_rng(seed)
    chain = np.column_stack([np.arange(GRAPH_NODES - 1), np.arange(1, GRAPH_NODES)])
    ends = np.sort(np.vstack([chain, rng.integers(GRAPH_NODES, size=(GRAPH_EDGES - len(chain), 2))]))
    lengths = np.zeros((GRAPH_NODES, GRAPH_NODES))
    lengths[ends[:, 0], ends[:, 1]] = rng.integers(1, 101, GRAPH_EDGES)
    return numbered_table(shortest_path(lengths, directed=False), np.ones(GRAPH_NODES))


def graph_problems():
    for seed, sites in enumerate([5, 10, 60, 120, 200]):
        yield Problem(f"p-median, {sites} sites", random_graph(seed), SitingSettings(model="p-median", sites=sites))
    table = random_graph(0)
    yield Problem("mclp, 10 sites", table, SitingSettings(model="mclp", sites=10, within=15))
    yield Problem("lscp", table, SitingSettings(model="lscp", within=20))
    yield Problem("lscp-ts", replace(table, speed_kmh=speeds_kmh(table)), SitingSettings(model="lscp-ts", within=20))
    yield Problem("mexclp, 20 vehicles", table, SitingSettings(model="mexclp", vehicles=20, busy=0.4, within=15))


def speeds_kmh(table):
    return np.random.default_rng(0).choice([30.0, 50, 80], len(table.demand))


def random_city():
    """Random places in a square of 30 km. A drive takes 30 s, and 90 s a kilometre give or take a tenth."""
    rng = np.random.default_rng(0)
    apart_km = cdist(rng.uniform(0, 30, (CITY_SITES, 2)), rng.uniform(0, 30, (CITY_POINTS, 2)))
    return numbered_table(30 + 90 * apart_km * rng.lognormal(0, 0.1, apart_km.shape), rng.lognormal(0, 1, CITY_POINTS))


def city_problems(table):
    for sites in (5, 50):
        yield Problem(f"p-median, {sites} sites", table, SitingSettings(model="p-median", sites=sites))
    yield Problem("mclp, 20 sites", table, SitingSettings(model="mclp", sites=20, within=360))
    yield Problem("lscp", table, SitingSettings(model="lscp", within=420))
    yield Problem("lscp-ts", replace(table, speed_kmh=speeds_kmh(table)), SitingSettings(model="lscp-ts", within=420))
    mexclp = SitingSettings(model="mexclp", vehicles=50, busy=0.4, within=420)
    yield Problem("mexclp, 50 vehicles", table, mexclp)
    yield Problem("mexclp, 50 vehicles, chances", replace(table, chance=ndtr(np.log(420 / table.cost) / 0.3)), mexclp)


def under_the_limit(problem):
    def locate(time_limit_s):
        return bluelight.locate(problem.table, problem.settings.model_copy(update={"time_limit_s": time_limit_s}))

    start = locate(1e-9)  # this also compiles the kernels
    started_s = time.perf_counter()
    plan = locate(TIME_LIMIT_S)
    return {
        "Problem": problem.name,
        "Starting plan": f"{start.objective:,.0f}",
        "Objective": f"{plan.objective:,.0f}",
        "Gap": "optimal" if plan.optimal else f"{plan.gap:.2%}",
        "Seconds": f"{time.perf_counter() - started_s:.1f}",
    }


def reading(table):
    pairs = pd.MultiIndex.from_product([table.sites, table.demand], names=["site", "demand_id"])
    columns = {"cost": table.cost.ravel().round(1), "weight": np.tile(table.weight.round(3), len(table.sites))}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "costs.csv"
        pd.DataFrame(columns, index=pairs).to_csv(path)
        return {"Rows": f"{len(pairs):,}", "Seconds": f"{best_seconds(partial(bluelight.read_costs, path), 1):.1f}"}


def large():
    rows = [under_the_limit(problem) for problem in graph_problems()]
    show(f"Synthetic graphs of {GRAPH_NODES} nodes, with a limit of {TIME_LIMIT_S} s", rows)
    city = random_city()
    rows = [under_the_limit(problem) for problem in city_problems(city)]
    show(f"A synthetic city of {CITY_SITES} sites and {CITY_POINTS:,} points, with a limit of {TIME_LIMIT_S} s", rows)
    print(f"\nPeak memory of the process so far: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f} GB")
    show("Reading that city's cost table from CSV", [reading(city)])


def main():
    problems = san_francisco_problems()
    problems += [or_library_problem(f"pmed{number}") for number in range(1, 6)]
    rows = [compare(problem) for problem in problems]
    show("Siting; spopt also solves with HiGHS, and finds the same objectives", rows)
    large()


if __name__ == "__main__":
    large()
