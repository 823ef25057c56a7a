import numpy as np
import pytest

import bluelight
from bluelight.planning.trips.curves import TravelCurve
from bluelight.planning.trips.places import Ranks


def test_fitting_recovers_the_parameters_that_generated_the_trips(region, tmp_path):
    curve = TravelCurve(a=0.0009, b=4.2, c=(0.0009 * 3000 + 4.2) / 3000**0.5, d0=3000, log_sd=0.05)
    paper = bluelight.TripModel.paper()
    changes = {
        "travel": dict.fromkeys(paper.travel, curve),
        "stations": Ranks(chances=((0.7, 0.2, 0.1),)),
        "hospitals": Ranks(chances=((0.8, 0.2),)),
        "by_hour": (0.5,) * 12 + (1.5,) * 12,
    }
    known = paper.model_copy(update=changes)
    region.generate(known, count=20_000, days=660, noise=True).to_csv(tmp_path / "trips.csv")

    fitted = bluelight.fit_trips(bluelight.read_trips(tmp_path / "trips.csv"), **region.places)
    assert fitted.trips_per_month == pytest.approx(paper.trips_per_month, rel=0.03)
    assert fitted.demand.power[1] == pytest.approx(1.351, abs=0.05)
    np.testing.assert_allclose(fitted.stations.chances, [(0.7, 0.2, 0.1)] * 5, atol=0.025)
    np.testing.assert_allclose(fitted.hospitals.chances, [(0.8, 0.2)], atol=0.015)
    np.testing.assert_allclose(fitted.by_hour, known.by_hour, atol=0.12)
    for name in ("sps_sp", "sphs_sp", "sphs_ph"):
        travel = fitted.travel[name]
        assert travel.model_dump(exclude={"d0"}) == pytest.approx(curve.model_dump(exclude={"d0"}), rel=0.07)
        assert travel.d0 == pytest.approx(3000, rel=0.25)
        assert dict(fitted.stops[name]) == pytest.approx(dict(paper.stops[name]), rel=0.25)
    fitted.save(tmp_path / "model.json")
    assert bluelight.TripModel.load(tmp_path / "model.json") == fitted
