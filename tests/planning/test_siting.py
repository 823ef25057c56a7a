import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import SHARED, needs_shared, run
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

import bluelight
from bluelight.planning.costs import CostTable, with_speeds


def table_of(cost, weight=None, speed_kmh=None):
    site_count, point_count = cost.shape
    return CostTable(
        sites=[f"s{n}" for n in range(site_count)],
        demand=[f"d{n}" for n in range(point_count)],
        cost=cost,
        weight=np.ones(point_count) if weight is None else weight,
        speed_kmh=speed_kmh,
    )


def solve(table, model, **settings):
    return bluelight.locate(table, bluelight.SitingSettings(model=model, **settings))


def vehicles_in_reach(plan, cost, within):
    """By demand point. `plan` has the vehicles at each site."""
    return np.where(cost <= within, plan[:, None], 0).sum(axis=0)


@pytest.mark.parametrize("seed", range(5))
def test_every_siting_model_equals_trying_every_plan(seed):
    rng = np.random.default_rng(seed)
    cost = rng.uniform(0, 100, (6, 15))
    weight = rng.integers(1, 9, 15).astype(float)
    speed_kmh = rng.choice([40.0, 80], 15)
    table = table_of(cost, weight, speed_kmh)
    within = cost.min(axis=0).max() + 5
    plans = [np.array(plan) for plan in itertools.product(range(3), repeat=6) if plan[0] > 0]  # s0 is forced
    three_site_plans = [plan for plan in plans if plan.max() == 1 and plan.sum() == 3]

    def objective(model, **settings):
        return solve(table, model, forced=["s0"], **settings).objective

    def fewest_vehicles(needed):
        return min(plan.sum() for plan in plans if (vehicles_in_reach(plan, cost, within) >= needed).all())

    assert objective("lscp", within=within) == fewest_vehicles(1)
    assert objective("lscp-ts", within=within) == fewest_vehicles(np.ceil(75 / speed_kmh))
    most_covered = max(weight[vehicles_in_reach(plan, cost, 20) > 0].sum() for plan in three_site_plans)
    assert objective("mclp", within=20, sites=3) == most_covered
    least_cost = min(cost[plan > 0].min(axis=0) @ weight for plan in three_site_plans)
    assert objective("p-median", sites=3) == pytest.approx(least_cost)


def test_bangkoks_grid_needs_9_18_and_27_vehicles_by_period(tmp_path):
    costs_file = tmp_path / "costs.csv"
    speeds_file = tmp_path / "speeds.csv"
    centres_km = [(6 * column, 6 * row) for column in range(8) for row in range(7)]
    cells = range(len(centres_km))
    costs = [(a, b, math.dist(centres_km[a], centres_km[b])) for a in cells for b in cells]
    speeds = [(cell, f"at {kmh}", kmh) for kmh in (80, 40, 25) for cell in cells]
    pd.DataFrame(costs, columns=["site", "demand_id", "cost"]).to_csv(costs_file, index=False)
    pd.DataFrame(speeds, columns=["demand_id", "period", "speed_kmh"]).to_csv(speeds_file, index=False)
    result = run("locate", "--costs", costs_file, "--speeds", speeds_file, "--model", "lscp-ts", "--within", 10)
    plan = json.loads(result.stdout)
    vehicles_by_period = {period: each["objective"] for period, each in plan["periods"].items()}
    assert vehicles_by_period == {"at 80": 9, "at 40": 18, "at 25": 27}
    assert plan["objective"] == sum(plan["sites"].values()) == 27


def test_rounding_error_asks_for_no_extra_vehicle():
    table = table_of(np.ones((1, 1)), speed_kmh=np.array([55.0]))
    assert solve(table, "lscp-ts", within=1, theta=1.1, acceptable_kmh=50).objective == 1  # 1.1 * 50 > 55 in floats


def test_an_infeasible_limit_names_the_points_and_the_limit_that_works():
    table = table_of(np.array([[1, 7.123, 9], [2, 8, 3.0]]), speed_kmh=np.full(3, 40.0))
    with pytest.raises(bluelight.InputError, match=r"within 5: d1\. The smallest limit that works is 7\.13\."):
        solve(table, "lscp", within=5)
    with pytest.raises(bluelight.InputError, match=r"d2, d1\. The smallest limit that works is 9\.00"):
        solve(table, "lscp-ts", within=7.5, max_per_site=1)


def test_a_time_limit_gives_the_gap():
    hard = table_of(np.random.default_rng(0).random((300, 1500)))
    plan = solve(hard, "lscp", within=0.04, time_limit_s=0.5)
    assert not plan.optimal
    assert plan.covered_share == 1
    assert 0 < plan.gap <= 1


def test_busy_vehicles_gather_where_the_demand_is():
    table = table_of(np.array([[1.0, 5], [5, 1]]), weight=np.array([9.0, 1]))

    def plan(**settings):
        return solve(table, "mexclp", within=2, vehicles=3, **settings)

    assert plan(busy=0.1).sites == {"s0": 2, "s1": 1}
    assert plan(busy=0.5).sites == {"s0": 3}
    assert plan(busy=0.5).objective == 9 * (1 - 0.5**3)
    assert plan(busy=0.5).expected_share == 0.7875
    assert plan(busy=0.5, max_per_site=2).sites == plan(busy=0.5, forced=["s1"]).sites == {"s0": 2, "s1": 1}


def test_chances_take_the_place_of_the_limit():
    table = replace(table_of(np.ones((2, 1))), chance=np.array([[0.4], [0.9]]))
    plan = solve(table, "mexclp", vehicles=2, busy=0.25, max_per_site=1)
    assert plan.objective == pytest.approx(0.75 * 0.9 + 0.25 * 0.75 * 0.4)
    with pytest.raises(bluelight.InputError, match="from 0 to 1"):
        solve(replace(table, chance=np.array([[0.4], [np.nan]])), "mexclp", vehicles=2, busy=0.25)


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        ("p-median", {"sites": 1, "vehicles": 2}, "--vehicles is for mexclp, not p-median"),
        ("lscp", {"within": 1, "busy": 0}, "--busy is for mexclp, not lscp"),
        ("mexclp", {"within": 1, "busy": 0.5}, "needs --vehicles"),
        ("mexclp", {"within": 1, "vehicles": 2}, "needs --busy"),
        ("mexclp", {"vehicles": 2, "busy": 0.5}, "needs --within"),
        ("mexclp", {"within": 1, "sites": 2, "busy": 0.5}, "--vehicles in place of --sites"),
        ("mexclp", {"within": 1, "vehicles": 1, "busy": 0.5, "forced": ["s0", "s1"]}, "2 forced sites"),
        ("mexclp", {"within": 1, "vehicles": 5, "busy": 0.5, "max_per_site": 2}, "5 vehicles do not fit at 2 sites"),
    ],
)
def test_a_missing_or_misplaced_setting_is_named(model, settings, message):
    with pytest.raises(bluelight.InputError, match=message):
        solve(table_of(np.ones((2, 2))), model, **settings)


def test_traffic_that_is_in_the_times_is_not_counted_again(caplog):
    table = replace(table_of(np.ones((1, 1)), speed_kmh=np.array([25.0])), speeds_in_costs=True)
    assert solve(table, "lscp-ts", within=1).objective == 1
    assert "already allow for traffic" in caplog.text
    assert solve(table, "lscp-ts", within=1, theta=1.5).objective == 2
    (given,) = with_speeds({"all": table}, pd.DataFrame({"demand_id": ["d0"], "speed_kmh": [25]})).values()
    assert solve(given, "lscp-ts", within=1).objective == 3
    assert "a second time" in caplog.text


def test_too_few_sites_for_the_islands_are_refused():
    islands = table_of(np.where(np.eye(3), 1.0, np.inf))
    with pytest.raises(bluelight.InputError, match=r"no 2 sites can serve .* 3 are enough"):
        solve(islands, "p-median", sites=2)


@pytest.mark.parametrize(
    "settings",
    [
        {"model": "p-median", "sites": 6},
        {"model": "mclp", "sites": 6, "within": 0.15},
        {"model": "mexclp", "vehicles": 6, "busy": 0.3, "within": 0.15},
        {"model": "lscp", "within": 0.25},
    ],
)
def test_more_time_gives_no_worse_a_plan_and_the_same_one_each_time(settings):
    rng = np.random.default_rng(0)
    table = table_of(cdist(rng.random((80, 2)), rng.random((1000, 2))))
    hurried, unhurried = solve(table, time_limit_s=1e-9, **settings), solve(table, **settings)
    assert unhurried.optimal
    assert unhurried == solve(table, **settings)
    sign = 1 if settings["model"] in ("mclp", "mexclp") else -1
    assert 0 <= sign * (unhurried.objective - hurried.objective) <= hurried.gap * hurried.objective


@needs_shared
def test_san_francisco():
    table = bluelight.read_costs(SHARED / "data/location/san_francisco.csv")["all"]
    assert solve(table, "p-median", sites=4).objective == pytest.approx(2_848_268_129.7, abs=0.05)
    assert solve(table, "mclp", sites=4, within=5000).objective == 875_247
    assert solve(table, "lscp", within=5000).objective == 8
    with pytest.raises(bluelight.InputError, match=r"4644\.85"):
        solve(table, "lscp", within=4644.84)


@needs_shared
@pytest.mark.parametrize(("number", "optimum"), [(1, 5819), (2, 4093), (3, 4250), (4, 3034), (5, 1355)])
def test_or_library_medians(number, optimum):
    header, *edges = np.loadtxt(SHARED / f"data/location/pmed{number}.txt", dtype=int)
    nodes, _, sites = header
    lengths = np.zeros((nodes, nodes))
    for a, b, length in edges:
        lengths[a - 1, b - 1] = lengths[b - 1, a - 1] = length
    assert solve(table_of(shortest_path(lengths)), "p-median", sites=sites).objective == optimum


def test_mclp_puts_its_spare_sites_where_they_shorten_the_most_drives():
    position = np.array([0.0, 1, 2, 20, 21, 22, 40, 41, 42])  # three villages, all within reach of any one site
    plan = solve(table_of(abs(position[:, None] - position)), "mclp", sites=3, within=50)
    assert (plan.objective, plan.optimal, list(plan.sites)) == (9, True, ["s1", "s4", "s7"])
