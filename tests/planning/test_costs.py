import math

import pandas as pd
import pytest

import bluelight


@pytest.mark.parametrize(
    ("row", "message"),
    [("a,1,7,5", "repeats"), ("b,1,7,6", "weight"), ("b,1,-7,5", "negative"), ("b,1,far,5", "not a number")],
)
def test_a_bad_cost_row_is_named(tmp_path, row, message):
    (tmp_path / "costs.csv").write_text(f"site,demand_id,cost,weight\na,1,3,5\n{row}\n")
    with pytest.raises(bluelight.InputError, match=f"costs.csv, line 3.*{message}"):
        bluelight.read_costs(tmp_path / "costs.csv")


def test_a_pair_that_is_left_out_cannot_be_served():
    rows = pd.DataFrame({"site": ["a", "a", "b"], "demand_id": ["1", "2", "1"], "cost": [3, 4, 5]})
    assert bluelight.read_costs(rows)["all"].cost.tolist() == [[3, 4], [5, math.inf]]


def test_each_period_has_its_own_sites_and_a_weight_need_be_given_only_once():
    rows = pd.DataFrame(
        [("b", "2", 1, None, "night"), ("a", "2", 2, 7, "night"), ("a", "10", 3, 8, "night"), ("c", "2", 4, 9, None)],
        columns=["site", "demand_id", "cost", "weight", "period"],
    )
    tables = bluelight.read_costs(rows)
    assert list(tables) == ["night", "all"]
    night, other = tables.values()
    assert (night.sites, night.demand, night.weight.tolist()) == (["a", "b"], ["10", "2"], [8, 7])
    assert night.cost.tolist() == [[3, 2], [math.inf, 1]]
    assert (other.sites, other.cost.tolist(), other.weight.tolist()) == (["c"], [[4]], [9])


def test_a_demand_point_with_no_weight_is_named():
    rows = pd.DataFrame({"site": ["a", "a"], "demand_id": ["1", "2"], "cost": [3, 4], "weight": [1, None]})
    with pytest.raises(bluelight.InputError, match="line 2: has no weight"):
        bluelight.read_costs(rows)


def test_on_a_models_times_lscp_ts_needs_no_more_vehicles_than_lscp(model, city):
    stations, demand = (bluelight.read_places(city.places[kind]) for kind in ("stations", "population"))
    table = bluelight.model_costs(model, stations, demand[:40], depart="2024-03-05T08:30")
    assert (table.speed_kmh < 75).all()  # so the paper's rule would ask for at least two everywhere
    within = table.cost.min(axis=0).max()
    plans = [
        bluelight.locate(table, bluelight.SitingSettings(model=name, within=within)) for name in ("lscp", "lscp-ts")
    ]
    assert plans[0].objective == plans[1].objective
