"""Each way of solving, alone, against trying every plan. `locate` would give problems this small to HiGHS."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import pytest

import bluelight
from bluelight.planning import programs
from bluelight.planning.costs import CostTable
from bluelight.planning.solvers import placing
from bluelight.planning.solvers.bounds import find_bound
from bluelight.planning.solvers.deadline import Deadline
from bluelight.planning.solvers.problems import Limits, serving
from bluelight.planning.solvers.swaps import SwapSearch

KINDS = ["p-median", "p-median without some routes", "mclp", "mexclp", "mexclp with chances", "lscp", "lscp-ts"]
SEEDS = range(12)
SITES, POINTS = 8, 30
NO_LIMIT = Deadline(math.inf)


class Case(NamedTuple):
    table: CostTable
    settings: bluelight.SitingSettings
    objectives: dict[tuple[int, ...], float]  # of every plan that is allowed

    @property
    def best(self):
        return (max if self.settings.model in ("mclp", "mexclp") else min)(self.objectives.values())


def chance_of_arriving(chance, plan, busy):
    """By point, summed over every way in which the sites can have a free vehicle or none."""
    used = np.flatnonzero(plan)
    all_busy = busy ** plan[used]
    total = np.zeros(chance.shape[1])
    for has_free in itertools.product([False, True], repeat=len(used)):
        likelihood = np.where(has_free, 1 - all_busy, all_busy).prod()
        total += likelihood * chance[used[list(has_free)]].max(axis=0, initial=0)
    return total


def plans_of(fleet, max_per_site):
    plans = (
        np.bincount(sites, minlength=SITES) for sites in itertools.combinations_with_replacement(range(SITES), fleet)
    )
    return [plan for plan in plans if plan.max() <= max_per_site]


def random_case(kind, seed):
    """Odd seeds have whole numbers, and so ties. Every third forces a site."""
    rng = np.random.default_rng(seed)
    cost, weight = rng.uniform(0, 20, (SITES, POINTS)), rng.uniform(0, 4, POINTS)
    if seed % 2:
        cost, weight = cost.round(), weight.round()
    model, fleet = kind.split()[0], 1 + seed % 4
    settings = {"model": model, "forced": ["0"] if seed % 3 == 0 else []}
    chance = speed_kmh = None
    if model == "p-median":
        if kind != model:
            cost[1:][rng.random((SITES - 1, POINTS)) < 0.3] = np.inf
            cost[0] += 50  # the one site that is sure to serve everyone is a poor one
        settings |= {"sites": fleet}
        objectives = {tuple(plan): cost[plan > 0].min(axis=0) for plan in plans_of(fleet, 1)}
        objectives = {plan: nearest @ weight for plan, nearest in objectives.items() if np.isfinite(nearest).all()}
    elif model == "mclp":
        settings |= {"sites": fleet, "within": 5}
        objectives = {tuple(plan): (plan @ (cost <= 5) > 0) @ weight for plan in plans_of(fleet, 1)}
    elif model == "mexclp":
        busy, max_per_site = rng.choice([0, 0.3, 0.6, 0.95]), int(rng.choice([1, 2, 9]))
        settings |= {"vehicles": fleet, "within": 5, "busy": busy, "max_per_site": max_per_site}
        plans = plans_of(fleet, max_per_site)
        if kind == model:
            objectives = {tuple(plan): (1 - busy ** (plan @ (cost <= 5))) @ weight for plan in plans}
        else:
            chance = np.clip(1.2 - cost / 10, 0, 1)
            objectives = {tuple(plan): chance_of_arriving(chance, plan, busy) @ weight for plan in plans}
    else:
        within, speed_kmh = cost.min(axis=0).max() + 3, rng.choice([40.0, 80], POINTS)
        settings |= {"within": within}
        needed = np.ceil(75 / speed_kmh) if model == "lscp-ts" else 1
        plans = np.array(list(itertools.product(range(3), repeat=SITES)))
        objectives = {tuple(plan): plan.sum() for plan in plans[(plans @ (cost <= within) >= needed).all(axis=1)]}
    if settings["forced"]:
        objectives = {plan: objective for plan, objective in objectives.items() if plan[0]}
    table = CostTable([str(n) for n in range(SITES)], [str(n) for n in range(POINTS)], cost, weight, speed_kmh, chance)
    return Case(table, bluelight.SitingSettings(**settings), objectives)


def solved(case, **changes):
    """The plan, once it is shown to be allowed, to have the objective that it states, and to state an honest gap."""
    plan = bluelight.locate(case.table, case.settings.model_copy(update=changes))
    assert plan.objective == pytest.approx(case.objectives[tuple(plan.sites.get(site, 0) for site in case.table.sites)])
    assert abs(plan.objective - case.best) <= plan.gap * plan.objective + 1e-8
    assert plan.optimal == (plan.gap == 0)
    return plan


def without_searching(monkeypatch):
    """So that the exact methods have to find the optimum, and not only confirm it."""
    for method in ("descend_from", "shake"):
        monkeypatch.setattr(SwapSearch, method, lambda *_, **__: None)
    monkeypatch.setattr("bluelight.planning.solvers.weighting.WeightingSearch._advance", lambda _: None)
    monkeypatch.setattr("bluelight.planning.solvers.weighting.WeightingSearch.improve", lambda *_, **__: None)


@pytest.mark.parametrize("kind", KINDS)
def test_highs_alone_finds_the_optimum(kind):
    assert all(solved(random_case(kind, seed)).optimal for seed in SEEDS)


@pytest.mark.parametrize("kind", KINDS[:5])
def test_branching_alone_finds_the_optimum(kind, monkeypatch):
    without_searching(monkeypatch)
    monkeypatch.setattr(programs, "MOST_ENTRIES", 0)
    monkeypatch.setattr(placing, "_STEPS_PER_BOUND", 10)
    monkeypatch.setattr(placing, "_STEPS_PER_BRANCH", 10)
    assert all(solved(random_case(kind, seed)).optimal for seed in SEEDS)


@pytest.mark.parametrize("kind", KINDS)
def test_what_the_bound_rules_out_is_not_the_optimum(kind, monkeypatch):
    without_searching(monkeypatch)
    monkeypatch.setattr(programs, "TINY", 0)
    monkeypatch.setattr(placing, "_BRANCHING_PAIRS", 0)
    monkeypatch.setattr("bluelight.planning.solvers.covering._POINTS_AT_ONCE", 2)
    assert all(solved(random_case(kind, seed)).optimal for seed in SEEDS)


@pytest.mark.parametrize("kind", KINDS)
def test_with_no_time_there_is_a_plan_and_an_honest_gap(kind):
    plans = [solved(random_case(kind, seed), time_limit_s=1e-9) for seed in SEEDS]
    assert not all(plan.optimal for plan in plans)


@pytest.mark.parametrize("busy", [0, 0.5])
@pytest.mark.parametrize("seed", range(4))
def test_a_descent_ends_where_no_move_helps_and_no_bound_passes_a_plan(seed, busy):
    rng = np.random.default_rng(seed)
    chance, weight = rng.random((15, 60)).round(1) ** 3, rng.random(60)
    limits = Limits(np.zeros(15, dtype=np.int64), np.full(15, 2))
    problem = serving(1 - chance, weight, fallback=np.ones(60), fleet=5, busy=busy)

    def missed(plan):
        return (1 - chance_of_arriving(chance, plan, busy)) @ weight

    search = SwapSearch(problem, limits, start=np.bincount([0, 0, 1, 1, 2], minlength=15))
    search.descend_from(search.vehicles, NO_LIMIT)
    assert search.cost == pytest.approx(missed(search.vehicles))
    bound = find_bound(problem, limits, search.vehicles, cost=search.cost, goal=math.inf, steps=200, deadline=NO_LIMIT)
    assert 0.9 * search.cost < bound.value <= search.cost + 1e-9
    one = np.eye(15, dtype=np.int64)
    for source, target in itertools.product(np.flatnonzero(search.vehicles), np.flatnonzero(search.vehicles < 2)):
        assert missed(search.vehicles - one[source] + one[target]) >= search.cost - 1e-9
