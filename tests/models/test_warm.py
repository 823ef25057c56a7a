"""The quick paths give what `predict` gives."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import shapely

import bluelight

DEPART = "2024-03-05T08:30"


@pytest.fixture(scope="module")
def queries(model):
    """Seeded: at junctions and far off the roads, at rest and under way, on a holiday and as the clocks change."""
    rng, count = np.random.default_rng(0), 400
    points = np.column_stack(model.network.point_degrees)
    ends = points[rng.integers(len(points), size=(count, 2))]
    ends[:40, 1] = ends[:40, 0]
    ends += rng.normal(0, 1, ends.shape) * rng.choice([0, 1e-4, 1e-3, 1e-2], (count, 2, 1), p=[0.3, 0.4, 0.25, 0.05])
    rows = pd.DataFrame(ends.reshape(count, 4), columns=["from_lat", "from_lon", "to_lat", "to_lon"])
    return rows.assign(
        depart=pd.Timestamp("2024-03-27T00:00Z") + pd.to_timedelta(rng.integers(7 * 86_400, size=count), unit="s"),
        vehicle_type=rng.choice(model.vehicles, count),
        heading_deg=np.where(rng.random(count) < 0.4, rng.uniform(0, 360, count), np.nan),
    )


@pytest.mark.parametrize(("method", "closed"), [("best", False), ("best", True), ("hybrid", False)])
def test_one_trip(model, queries, method, closed):
    closure = bluelight.Closure(links=tuple(range(0, model.network.link_count, 7))) if closed else None
    warm = bluelight.WarmModel(model, method=method, closure=closure)
    trips = pd.DataFrame(
        warm.trip(
            (row.from_lat, row.from_lon),
            (row.to_lat, row.to_lon),
            depart=row.depart.to_pydatetime(),
            vehicle_type=row.vehicle_type,
            heading_deg=row.heading_deg,
        )
        for row in queries.itertuples()
    )
    expected = model.predict(queries, method=method, closure=closure)[list(trips)]
    assert expected.status.nunique() > 2
    pd.testing.assert_frame_equal(trips, expected, check_dtype=False, atol=0.051, rtol=0)


@pytest.mark.parametrize("shape", [(50, 60), (400, 1), (3, 400)])
def test_a_table(model, queries, shape):
    origins, destinations = queries[["from_lat", "from_lon"]][: shape[0]], queries[["to_lat", "to_lon"]][: shape[1]]
    times = bluelight.WarmModel(model).table(origins, destinations, depart=datetime.fromisoformat(DEPART))
    expected = model.predict(origins.merge(destinations, how="cross").assign(depart=DEPART))
    assert times.eta_s.ravel() == pytest.approx(expected.eta_s, abs=0.051, nan_ok=True)
    assert times.distance_m.ravel() == pytest.approx(expected.distance_m, abs=0.051, nan_ok=True)


@pytest.mark.parametrize("method", ["best", "metric-5-corrected"])
def test_the_roads_reached_are_those_that_predict_reaches(model, method):
    lat, lon = (float(np.median(each)) for each in model.network.point_degrees)
    reached = bluelight.reachable_roads(model, lat, lon, within_s=120, depart=DEPART, method=method)

    def eta_s(to_lat, to_lon):
        rows = pd.DataFrame({"depart": DEPART, "from_lat": lat, "from_lon": lon, "to_lat": to_lat, "to_lon": to_lon})
        return model.predict(rows, method=method).eta_s

    ends = shapely.get_coordinates(shapely.get_point(shapely.from_wkt(reached.geometry), -1))
    # The geometry is rounded to a centimetre, which now and then tips a route or a tree the other way.
    assert np.mean(np.abs(eta_s(ends[:, 1], ends[:, 0]) - reached.to_s) < 0.2) > 0.9
    assert 110 < reached.to_s.max() <= 120
    starts = model.network.first_point[:-1]
    well_in_time = np.flatnonzero(eta_s(*(each[starts] for each in model.network.point_degrees)) < 80)
    assert len(well_in_time) > 10
    assert np.isin(well_in_time, reached.link).mean() > 0.95
