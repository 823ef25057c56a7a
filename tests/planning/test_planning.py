import itertools
import json

import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import SHARED, STREET, degrees, make_network, needs_shared, run
from scipy.sparse.csgraph import shortest_path

import bluelight
from bluelight.network.projection import to_degrees, to_metres
from bluelight.planning.costs import CostTable

WHEN = {"depart": "2024-03-05T08:30", "vehicle_type": "AEU"}


@pytest.fixture(scope="module")
def places(city):
    return {kind: bluelight.read_places(path) for kind, path in city.places.items()}


def predicted_s(model, origin, lat, lon, method):
    queries = pd.DataFrame({"from_lat": origin.lat, "from_lon": origin.lon, "to_lat": lat, "to_lon": lon, **WHEN})
    return model.predict(queries, method=method).eta_s.fillna(np.inf).to_numpy()


@pytest.mark.parametrize("method", ["metric-5-corrected", "hybrid", "best"])
def test_isochrones_nest_and_agree_with_predict(model, places, method):
    origin = places["stations"].iloc[0]
    bands = bluelight.isochrones(model, origin.lat, origin.lon, minutes=[3, 1.5], method=method, **WHEN)
    inner, outer = shapely.from_wkt(bands.geometry)
    assert inner.is_valid and outer.is_valid and outer.covers(inner) and inner.area < outer.area
    # Cell centres, from one corner of a cell.
    corner = np.ravel(to_metres(model.network.crs, *shapely.get_coordinates(inner)[:1, ::-1].T)).round(1)
    lat, lon = to_degrees(
        model.network.crs, *(corner + bands.cell_m[0] * (np.random.default_rng(0).integers(-60, 60, (600, 2)) + 0.5)).T
    )
    eta_s = predicted_s(model, origin, lat, lon, method)
    for area, limit_s in ((inner, 90), (outer, 180)):
        clear = np.abs(eta_s - limit_s) > 0.1
        assert (eta_s <= limit_s).any()
        assert shapely.contains_xy(area, lon, lat)[clear].tolist() == (eta_s <= limit_s)[clear].tolist()


def test_an_isochrone_keeps_the_hole_inside_a_ring_road(tmp_path):
    ring = [([(0, 0), (1000, 0), (1000, 1000), (0, 1000), (0, 0)], STREET), ([(0, 0), (-50, 0)], STREET)]
    (lat, middle_lat), (lon, middle_lon) = degrees([(0, 0), (500, 500)])
    area = shapely.from_wkt(
        bluelight.isochrones(bluelight.Model(make_network(tmp_path, ring)), lat, lon, minutes=[20], **WHEN).geometry[0]
    )
    assert [len(part.interiors) for part in shapely.get_parts(area)] == [1]
    assert not area.contains(shapely.Point(middle_lon, middle_lat))


def test_coverage_is_the_weight_that_predict_reaches_in_time(model, places):
    vehicles, demand = places["stations"][:3], places["population"]
    result = bluelight.coverage(model, vehicles, demand, minutes=[2, 4], **WHEN)
    eta_s = np.array([predicted_s(model, vehicle, demand.lat, demand.lon, "best") for vehicle in vehicles.itertuples()])
    assert result.shares == pytest.approx(
        {minutes: np.average(eta_s.min(axis=0) <= 60 * minutes, weights=demand.weight) for minutes in (2, 4)}, abs=0.005
    )
    assert 0.1 < result.shares[2] < result.shares[4] < 1
    assert np.average(result.demand.gap, weights=demand.weight) == pytest.approx(1 - result.shares[2])


def test_vehicles_are_ranked_by_eta_and_one_off_the_roads_comes_last(model, places):
    vehicles, incident = places["stations"].assign(vehicle_type="FRU"), places["hospitals"].iloc[0]
    vehicles.loc[0, "lat"] += 1
    ranked = bluelight.rank_vehicles(model, vehicles, incident.lat, incident.lon, depart=WHEN["depart"], within_s=300)
    assert ranked.eta_s[:-1].is_monotonic_increasing
    assert ranked.chance.iloc[0] > 0.5 > ranked.chance.iloc[-2]
    assert (ranked["id"].iloc[-1], pd.isna(ranked["rank"].iloc[-1])) == ("S1", True)


def table_of(cost, weight=None, speed_kmh=None):
    sites, points = cost.shape
    return CostTable(
        [f"s{n}" for n in range(sites)],
        [f"d{n}" for n in range(points)],
        cost,
        np.ones(points) if weight is None else weight,
        speed_kmh,
    )


def solve(table, model, **settings):
    return bluelight.locate(table, bluelight.SitingSettings(model=model, **settings))


@pytest.mark.parametrize("seed", range(5))
def test_every_siting_model_equals_trying_every_plan(seed):
    rng = np.random.default_rng(seed)
    cost, weight, speed_kmh = (
        rng.uniform(0, 100, (6, 15)),
        rng.integers(1, 9, 15).astype(float),
        rng.choice([40.0, 80], 15),
    )
    table, within = table_of(cost, weight, speed_kmh), cost.min(axis=0).max() + 5
    plans = np.array(list(itertools.product(range(3), repeat=6)))
    plans = plans[plans[:, 0] > 0]  # s0 is forced
    reach, triples = plans @ (cost <= within), plans[(plans.max(axis=1) == 1) & (plans.sum(axis=1) == 3)]
    forced = {"forced": ["s0"]}
    assert solve(table, "lscp", within=within, **forced).objective == plans[(reach >= 1).all(axis=1)].sum(axis=1).min()
    assert (
        solve(table, "lscp-ts", within=within, **forced).objective
        == plans[(reach >= np.ceil(75 / speed_kmh)).all(axis=1)].sum(axis=1).min()
    )
    assert solve(table, "mclp", within=20, sites=3, **forced).objective == ((triples @ (cost <= 20) > 0) @ weight).max()
    assert solve(table, "p-median", sites=3, **forced).objective == pytest.approx(
        min(cost[plan > 0].min(axis=0) @ weight for plan in triples)
    )


def test_bangkoks_grid_needs_9_18_and_27_vehicles_by_period(tmp_path):
    cells = 6 * np.array(list(itertools.product(range(8), range(7))))
    pairs = [(a, b, np.hypot(*(cells[a] - cells[b]))) for a in range(56) for b in range(56)]
    pd.DataFrame(pairs, columns=["site", "demand_id", "cost"]).to_csv(tmp_path / "costs.csv", index=False)
    speeds = [(cell, f"at {kmh}", kmh) for kmh in (80, 40, 25) for cell in range(56)]
    pd.DataFrame(speeds, columns=["demand_id", "period", "speed_kmh"]).to_csv(tmp_path / "speeds.csv", index=False)
    plan = json.loads(
        run(
            "locate",
            "--costs",
            tmp_path / "costs.csv",
            "--speeds",
            tmp_path / "speeds.csv",
            "--model",
            "lscp-ts",
            "--within",
            10,
        ).stdout
    )
    assert {period: each["objective"] for period, each in plan["periods"].items()} == {
        "at 80": 9,
        "at 40": 18,
        "at 25": 27,
    }
    assert plan["objective"] == sum(plan["sites"].values()) == 27


def test_an_infeasible_limit_names_the_points_and_the_limit_that_works():
    table = table_of(np.array([[1, 7.123, 9], [2, 8, 3.0]]), speed_kmh=np.full(3, 40.0))
    with pytest.raises(bluelight.InputError, match=r"within 5: d1\. The smallest limit that works is 7\.13\."):
        solve(table, "lscp", within=5)
    with pytest.raises(bluelight.InputError, match=r"d2, d1\. The smallest limit that works is 9\.00"):
        solve(table, "lscp-ts", within=7.5, max_per_site=1)


def test_a_time_limit_gives_the_gap():
    hard = table_of(np.random.default_rng(0).random((300, 1500)))
    plan = solve(hard, "lscp", within=0.04, time_limit_s=2)
    assert not plan.optimal
    assert (plan.covered_share, 0 < plan.gap <= 1) == (1, True)


@pytest.mark.parametrize(
    ("row", "message"),
    [("a,1,7,5", "repeats"), ("b,1,7,6", "weight"), ("b,1,-7,5", "negative"), ("b,1,far,5", "not a number")],
)
def test_a_bad_cost_row_is_named(tmp_path, row, message):
    (tmp_path / "costs.csv").write_text(f"site,demand_id,cost,weight\na,1,3,5\n{row}\n")
    with pytest.raises(bluelight.InputError, match=f"costs.csv, line 3.*{message}"):
        bluelight.read_costs(tmp_path / "costs.csv")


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
    (nodes, _, sites), *edges = np.loadtxt(SHARED / f"data/location/pmed{number}.txt", dtype=int)
    lengths = np.zeros((nodes, nodes))
    for a, b, length in edges:
        lengths[a - 1, b - 1] = lengths[b - 1, a - 1] = length
    assert solve(table_of(shortest_path(lengths)), "p-median", sites=sites).objective == optimum
