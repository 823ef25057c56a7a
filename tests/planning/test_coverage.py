import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import STREET, degrees, make_network

import bluelight
from bluelight.network.projection import to_degrees, to_metres

WHEN = {"depart": "2024-03-05T08:30", "vehicle_type": "AEU"}


@pytest.fixture(scope="module")
def places(city):
    return {kind: bluelight.read_places(path) for kind, path in city.places.items()}


def predicted_s(model, origin, lat, lon, method):
    queries = pd.DataFrame({"from_lat": origin.lat, "from_lon": origin.lon, "to_lat": lat, "to_lon": lon, **WHEN})
    return model.predict(queries, method=method).eta_s.fillna(np.inf).to_numpy()


def random_cell_centres(crs, area, cell_m):
    """Any vertex of an isochrone is the corner of a cell, from which the grid can be rebuilt."""
    lon, lat = shapely.get_coordinates(area)[0]
    corner = np.ravel(to_metres(crs, lat, lon)).round(1)
    cells_away = np.random.default_rng(0).integers(-60, 60, (600, 2))
    x, y = (corner + cell_m * (cells_away + 0.5)).T
    return to_degrees(crs, x, y)


@pytest.mark.parametrize("method", ["metric-5-corrected", "hybrid", "best"])
def test_isochrones_nest_and_agree_with_predict(model, places, method):
    origin = places["stations"].iloc[0]
    bands = bluelight.isochrones(model, origin.lat, origin.lon, minutes=[3, 1.5], method=method, **WHEN)
    inner, outer = shapely.from_wkt(bands.geometry)
    assert inner.is_valid
    assert outer.is_valid
    assert outer.covers(inner)
    assert inner.area < outer.area
    lat, lon = random_cell_centres(model.network.crs, inner, bands.cell_m[0])
    eta_s = predicted_s(model, origin, lat, lon, method)
    for area, limit_s in ((inner, 90), (outer, 180)):
        clear = np.abs(eta_s - limit_s) > 0.1
        assert (eta_s <= limit_s).any()
        assert shapely.contains_xy(area, lon, lat)[clear].tolist() == (eta_s <= limit_s)[clear].tolist()


def test_an_isochrone_keeps_the_hole_inside_a_ring_road(tmp_path):
    ring = [([(0, 0), (1000, 0), (1000, 1000), (0, 1000), (0, 0)], STREET), ([(0, 0), (-50, 0)], STREET)]
    model = bluelight.Model(make_network(tmp_path, ring))
    (lat,), (lon,) = degrees([(0, 0)])
    (middle_lat,), (middle_lon,) = degrees([(500, 500)])
    bands = bluelight.isochrones(model, lat, lon, minutes=[20], **WHEN)
    area = shapely.from_wkt(bands.geometry[0])
    assert [len(part.interiors) for part in shapely.get_parts(area)] == [1]
    assert not area.contains(shapely.Point(middle_lon, middle_lat))


def test_coverage_from_dispatch_is_the_weight_that_predict_reaches_in_time(model, places):
    vehicles = places["stations"][:3]
    demand = places["population"]
    result = bluelight.coverage(model, vehicles, demand, minutes=[2, 4], from_dispatch=True, **WHEN)
    eta_s = np.array([predicted_s(model, vehicle, demand.lat, demand.lon, "best") for vehicle in vehicles.itertuples()])
    for minutes in (2, 4):
        reached = eta_s.min(axis=0) <= 60 * minutes
        assert result.shares[minutes] == pytest.approx(np.average(reached, weights=demand.weight), abs=0.005)
    assert list(result.shares) == [2, 4]
    assert 0.1 < result.shares[2] < result.shares[4] < 1
    assert np.average(result.demand.gap, weights=demand.weight) == pytest.approx(1 - result.shares[2])


def test_vehicles_are_ranked_by_eta_and_one_off_the_roads_comes_last(model, places):
    vehicles = places["stations"].assign(vehicle_type="FRU")
    incident = places["hospitals"].iloc[0]
    vehicles.loc[0, "lat"] += 1
    ranked = bluelight.rank_vehicles(model, vehicles, incident.lat, incident.lon, depart=WHEN["depart"], within_s=300)
    assert ranked.eta_s[:-1].is_monotonic_increasing
    assert ranked.chance.iloc[0] > 0.5 > ranked.chance.iloc[-2]
    assert ranked["id"].iloc[-1] == "S1"
    assert pd.isna(ranked["rank"].iloc[-1])
