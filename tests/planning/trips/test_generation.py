import numpy as np
import pandas as pd
import pytest

import bluelight
from bluelight.planning.trips.movements import end_points
from bluelight.planning.trips.places import Ranks, distances_m


def hospital_ranks(region, allocation):
    """For each patient who is conveyed, the `nearest` hospital, and the `rank` from 0 of the one gone to."""
    first_or_second = Ranks(chances=((0.5, 0.5),))
    always_third = Ranks(chances=((0, 0, 1),))
    changes = {"hospitals": first_or_second, "hospitals_by_nearest": {"H0": always_third}}
    trip_model = bluelight.TripModel.paper().model_copy(update=changes)
    rows = region.generate(trip_model, count=600, allocation=allocation).query("leg == 'ph'")
    away_m = distances_m(end_points(rows, "from"), region.places["hospitals"])
    chosen = distances_m(end_points(rows, "to"), region.places["hospitals"]).argmin(axis=1)
    chosen_m = away_m[np.arange(len(rows)), chosen]
    return pd.DataFrame({"nearest": away_m.argmin(axis=1), "rank": (away_m < chosen_m[:, None]).sum(axis=1)})


def test_a1_draws_the_hospital_by_its_rank(region):
    assert set(hospital_ranks(region, "A1")["rank"]) == {0, 1}


def test_a2_takes_the_nearest_hospital(region):
    assert set(hospital_ranks(region, "A2")["rank"]) == {0}


def test_a3_uses_the_nearest_hospitals_own_ranks_where_it_has_them(region):
    ranks_by_nearest = hospital_ranks(region, "A3").groupby("nearest")["rank"].agg(set)
    assert ranks_by_nearest[0] == {2}
    assert ranks_by_nearest[1] == {0, 1}


def test_a_trip_leaves_at_its_call_and_each_movement_after_the_stop_before_it(region):
    paper = bluelight.TripModel.paper()
    settings = bluelight.GeneratorSettings(count=30)
    calls = bluelight.generate_calls(region.model, paper, region.places["population"], settings)
    rows = region.generate(paper, count=30)
    by_trip = rows.groupby("trip", sort=False)
    assert by_trip.depart.first().tolist() == calls.time.tolist()
    until_next_s = (by_trip.depart.shift(-1) - rows.depart).dt.total_seconds()
    np.testing.assert_allclose(until_next_s, rows.duration_s + rows.stop_s, atol=0.51)


def test_the_shortest_route_is_never_longer(model, city):
    places = {kind: bluelight.read_places(path) for kind, path in city.places.items()}

    def generate(routing):
        settings = bluelight.GeneratorSettings(count=100, routing=routing)
        return bluelight.generate_trips(model, bluelight.TripModel.paper(), **places, settings=settings)

    usual = generate("R1")
    shortest = generate("R2")
    assert shortest.length_m.mean() < 0.97 * usual.length_m.mean()
    between_departures = shortest.depart.groupby(shortest.trip).diff().dropna()
    assert (between_departures >= pd.Timedelta(minutes=2)).all()


def scattered_model():
    paper = bluelight.TripModel.paper()
    travel = {name: curve.model_copy(update={"log_sd": 0.3}) for name, curve in paper.travel.items()}
    return paper.model_copy(update={"travel": travel})


def test_durations_are_scattered_by_default_and_the_calls_stay_the_same(region):
    usual = region.generate(scattered_model(), count=400).query("leg == 'sp'")
    on_the_curve = region.generate(scattered_model(), count=400, noise=False).query("leg == 'sp'")
    assert np.log(usual.duration_s / on_the_curve.duration_s).std() == pytest.approx(0.3, rel=0.1)
    pd.testing.assert_frame_equal(usual.drop(columns="duration_s"), on_the_curve.drop(columns="duration_s"))


def test_a_period_with_no_call_is_refused(region):
    rare = bluelight.TripModel.paper().model_copy(update={"trips_per_month": {"sps": 1e-6, "sphs": 1e-6}})
    with pytest.raises(bluelight.InputError, match="no call in 2 days"):
        region.generate(rare, days=2)


def test_a_model_that_expects_no_call_is_refused(region):
    idle = bluelight.TripModel.paper().model_copy(update={"trips_per_month": {"sps": 0, "sphs": 0}})
    with pytest.raises(bluelight.InputError, match="expects no call"):
        region.generate(idle, count=3)


def test_cells_that_the_paper_does_not_give_are_refused():
    with pytest.raises(bluelight.InputError, match="500, 1000, 1500, 2000"):
        bluelight.TripModel.paper(cell_m=7)


@pytest.mark.parametrize("cell_m", [-5, 0, 1.5, np.nan, np.inf])
def test_absurd_cells_are_not_fitted(region, cell_m):
    trips = region.generate(bluelight.TripModel.paper(), count=150)
    with pytest.raises(bluelight.InputError, match="cell_m in metres"):
        bluelight.fit_trips(trips, **region.places, cell_m=cell_m)
