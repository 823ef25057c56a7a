"""A batch gives what its rows give one at a time."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import bluelight

DEPART = "2024-03-05T08:30"


@pytest.fixture(scope="module")
def queries(city, model):
    """Some start at a junction, some are under way, and some cannot be answered."""
    rng = np.random.default_rng(0)
    rows = pd.read_csv(city.queries, dtype={"id": str})[:12]
    lat, lon = model.network.point_degrees
    junctions = model.network.first_point[rng.integers(model.network.link_count, size=4)]
    rows.loc[:3, ["from_lat", "from_lon"]] = np.column_stack([lat[junctions], lon[junctions]])
    rows["heading_deg"] = np.where(rng.random(len(rows)) < 0.6, rng.uniform(0, 360, len(rows)), np.nan)
    rows.loc[5, "to_lat"] += 0.3
    rows.loc[6, "depart"] = "never"
    rows.loc[7, "vehicle_type"] = "helicopter"
    return rows


def assert_same_apart(answer, rows):
    apart = pd.concat([answer(rows[number : number + 1]) for number in range(len(rows))], ignore_index=True)
    pd.testing.assert_frame_equal(answer(rows).astype(str), apart.astype(str))


@pytest.mark.parametrize("method", ["best", "hybrid", "metric-2", "blrcm"])
@pytest.mark.parametrize("options", [{}, {"geometry": True, "mean": True, "within_s": 200}], ids=["plain", "all"])
def test_predict(model, queries, method, options):
    assert_same_apart(partial(model.predict, method=method, **options), queries)


def test_predict_with_a_closure(model, queries):
    closure = bluelight.Closure(links=tuple(range(0, model.network.link_count, 9)))
    assert_same_apart(partial(model.predict, closure=closure, geometry=True), queries)


def test_positions(model, queries):
    assert_same_apart(partial(bluelight.predict_positions, model, after_s=[60]), queries)


def test_alternatives(model, queries):
    assert_same_apart(partial(bluelight.predict_alternatives, model), queries)


@pytest.mark.parametrize("method", ["best", "hybrid"])
def test_rank_and_travel_times(model, queries, method):
    vehicles = queries[["id", "from_lat", "from_lon", "heading_deg"]].set_axis(
        ["id", "lat", "lon", "heading_deg"], axis=1
    )
    incident = pd.DataFrame({"lat": queries.to_lat[:1], "lon": queries.to_lon[:1]})

    def rank(rows):
        ranked = bluelight.rank_vehicles(model, rows, *incident.iloc[0], depart=DEPART, method=method)
        return ranked.drop(columns="rank").set_index("id").loc[rows["id"]].reset_index()

    def times(rows):
        return pd.DataFrame(bluelight.travel_times(model, rows, incident, depart=DEPART, method=method)).round(1)

    assert_same_apart(rank, vehicles)
    assert_same_apart(times, vehicles)
    assert times(vehicles)[0].tolist() == pytest.approx(rank(vehicles).eta_s.tolist(), abs=0.11)
