import numpy as np
import pandas as pd
import pytest
from helpers import degrees, grid_ways, make_network

import bluelight
from bluelight.planning.trips.curves import TravelCurve
from bluelight.planning.trips.model import end_points
from bluelight.planning.trips.places import Demand, Ranks, distances_m


def at(points, prefix):
    lat, lon = degrees(points)
    return pd.DataFrame({"id": [f"{prefix}{n}" for n in range(len(lat))], "lat": lat, "lon": lon, "weight": 1.0})


@pytest.fixture(scope="module")
def region(tmp_path_factory):
    """A 24 km grid of streets with people, stations and hospitals."""
    rng = np.random.default_rng(0)
    population = at(rng.uniform(1000, 23_000, (500, 2)), "").assign(weight=rng.lognormal(6, 1, 500).round())
    sites = {"stations": at(rng.uniform(0, 24_000, (8, 2)), "S"), "hospitals": at(rng.uniform(0, 24_000, (3, 2)), "H")}
    return bluelight.Model(make_network(tmp_path_factory.mktemp("region"), grid_ways(61, 400))), sites | {
        "population": population
    }


def generate(region, trips, **settings):
    return bluelight.generate_trips(region[0], trips, **region[1], settings=bluelight.GeneratorSettings(**settings))


def test_fitting_recovers_the_parameters_that_generated_the_trips(region, tmp_path):
    curve = TravelCurve(a=0.0009, b=4.2, c=(0.0009 * 3000 + 4.2) / 3000**0.5, d0=3000, log_sd=0.05)
    paper = bluelight.TripModel.paper()
    known = paper.model_copy(
        update={
            "travel": dict.fromkeys(paper.travel, curve),
            "stations": Ranks(chances=((0.7, 0.2, 0.1),)),
            "hospitals": Ranks(chances=((0.8, 0.2),)),
            "by_hour": (0.5,) * 12 + (1.5,) * 12,
        }
    )
    generate(region, known, count=20_000, days=660, noise=True).to_csv(tmp_path / "trips.csv")
    fitted = bluelight.fit_trips(bluelight.read_trips(tmp_path / "trips.csv"), **region[1])
    assert fitted.trips_per_month == pytest.approx(paper.trips_per_month, rel=0.03)
    assert fitted.demand.power[1] == pytest.approx(1.351, abs=0.05)
    np.testing.assert_allclose(fitted.stations.chances, [(0.7, 0.2, 0.1)] * 5, atol=0.025)
    np.testing.assert_allclose(fitted.hospitals.chances, [(0.8, 0.2)], atol=0.015)
    np.testing.assert_allclose(fitted.by_hour, known.by_hour, atol=0.12)
    for name in ("sps_sp", "sphs_sp", "sphs_ph"):
        assert dict(fitted.travel[name]) | {"d0": 3000} == pytest.approx(dict(curve), rel=0.07)
        assert fitted.travel[name].d0 == pytest.approx(3000, rel=0.25)
        assert dict(fitted.stops[name]) == pytest.approx(dict(paper.stops[name]), rel=0.25)
    fitted.save(tmp_path / "model.json")
    assert bluelight.TripModel.load(tmp_path / "model.json") == fitted


def test_the_papers_curves_are_continuous_as_it_says():
    for curve in bluelight.TripModel.paper().travel.values():
        before, after = curve.minutes(np.array([curve.d0, curve.d0 + 1e-6]))
        assert before == pytest.approx(after, rel=0.03)  # Table 3 gives `a` to one or two digits


def test_each_location_option_shares_cases_out_by_its_own_rule():
    population = at([(0, 0), (9000, 0)], "").assign(weight=[200.0, 1000])
    paper, rng = bluelight.TripModel.paper().demand, np.random.default_rng(0)
    counted = Demand(**dict(paper) | {"crs": "+proj=tmerc +lat_0=51.5 +lon_0=-0.1", "counted": ((0, 0, 3), (6, 0, 1))})
    for option, share in (("L1", 1 / (1 + 5**1.351)), ("L2", 13.261 / (13.261 + 124.461)), ("L3", 0.75)):
        assert (counted.draw(100_000, population, option, rng).lon < -0.04).mean() == pytest.approx(share, abs=0.003)


def test_allocation_and_routing_options(region):
    split = bluelight.TripModel.paper().model_copy(
        update={"hospitals": Ranks(chances=((0.5, 0.5),)), "hospitals_by_nearest": {"H0": Ranks(chances=((0, 0, 1),))}}
    )

    def ranks(allocation):
        rows = generate(region, split, count=600, allocation=allocation).query("leg == 'ph'")
        away_m, went = (distances_m(end_points(rows, end), region[1]["hospitals"]) for end in ("from", "to"))
        return pd.Series(
            (away_m < away_m[np.arange(len(rows)), went.argmin(axis=1), None]).sum(axis=1), away_m.argmin(axis=1)
        )

    assert (set(ranks("A1")), set(ranks("A2")), set(ranks("A3")[0]), set(ranks("A3")[1])) == ({0, 1}, {0}, {2}, {0, 1})


def test_the_shortest_route_is_never_longer(model, city):
    places = {kind: bluelight.read_places(path) for kind, path in city.places.items()}
    usual, shortest = (
        generate((model, places), bluelight.TripModel.paper(), count=100, routing=routing) for routing in ("R1", "R2")
    )
    assert shortest.length_m.mean() < 0.97 * usual.length_m.mean()
    assert (shortest.depart.groupby(shortest.trip).diff().dropna() >= pd.Timedelta(minutes=2)).all()


def test_validation_tells_like_from_unlike(region):
    paper = bluelight.TripModel.paper()
    real, like = (generate(region, paper, count=3000, seed=seed) for seed in (1, 2))
    same, slower = (
        bluelight.validate_trips(real, rows) for rows in (like, like.assign(duration_s=1.3 * like.duration_s))
    )
    assert same.kl.max() < 0.04
    assert same.ks_p.min() > 0.001
    assert (slower.query("measure == 'duration_s'").kl > 0.1).all()
    assert slower.query("measure == 'duration_s'").ks_p.max() < 0.001
