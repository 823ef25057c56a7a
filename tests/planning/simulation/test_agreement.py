"""With a free vehicle and no noise, a simulated drive is the one that `predict` gives."""

import numpy as np
import pandas as pd
import pytest
from helpers import START, make_network, make_queries
from planning.simulation.street import at, make_calls, simulate

import bluelight
from bluelight.planning.simulation.agreement import drives_beside_predictions


def test_a_call_half_way_along_a_long_rural_road_takes_half_of_its_drive(tmp_path):
    country = bluelight.Model(make_network(tmp_path, [([(0, 0), (10_000, 0)], {"highway": "primary"})]))
    half_s, whole_s = country.predict(make_queries([(0, 0), (4900, 0)], [(0, 0), (10_000, 0)])).eta_s
    response_s = simulate(country, at(0), (0, 4.9, "C")).calls.response_s[0]
    assert response_s == pytest.approx(half_s, abs=0.1)
    assert response_s == pytest.approx(0.49 * whole_s, rel=0.01)


@pytest.mark.parametrize(("kind", "vehicle_type"), [("vehicles", "AEU"), ("cars", "FRU")])
@pytest.mark.parametrize("method", ["metric-2", "metric-5", "hybrid", "best"])
def test_a_response_takes_the_time_predicted_for_its_ends_and_hour(model, city, service, method, kind, vehicle_type):
    scenes = service.make_calls(0)[:60]
    times = pd.date_range(START, periods=len(scenes), freq="317min")  # so that the vehicle is always at home
    calls = scenes[["lat", "lon"]].assign(time=times, category="A", scene_s=60, conveyed=0)
    # With a car too, both are sent, and the response is that of the quicker.
    station = service.stations[["id", "lat", "lon"]][:1].assign(vehicles=1, cars=int(kind == "cars"))
    settings = bluelight.SimulationSettings(call_handling_s=0, travel_noise=0)
    simulator = bluelight.Simulator(
        model, bluelight.read_places(city.places["hospitals"]), settings=settings, method=method
    )
    simulated_s = simulator.run(station, calls, bluelight.Quickest()).calls.response_s

    queries = calls.rename(columns={"time": "depart", "lat": "to_lat", "lon": "to_lon"})
    queries = queries.assign(from_lat=station.lat.item(), from_lon=station.lon.item())
    by_type = [model.predict(queries.assign(vehicle_type=name), method=method).eta_s for name in {"AEU", vehicle_type}]
    first_s = np.min(by_type, axis=0)
    assumed_turnout_s = 0 if model.added_turnout.seconds else simulator.settings.turnout_s
    assert simulated_s.tolist() == pytest.approx((first_s + assumed_turnout_s).tolist(), abs=0.1)


def test_the_measure_of_agreement_leaves_out_noise_call_handling_and_turnout(service):
    drives = drives_beside_predictions(service.simulator, service.stations, service.make_calls(0))
    assert len(drives) > 90
    assert drives.simulated_s.tolist() == pytest.approx(drives.predicted_s.tolist(), abs=0.1)


def test_the_measure_of_agreement_sees_a_difference(model, service):
    simulator = bluelight.Simulator(model, service.stations, method="metric-2")
    simulator.method_name = "best"
    drives = drives_beside_predictions(simulator, service.stations, service.make_calls(0))
    assert (drives.simulated_s - drives.predicted_s).abs().mean() > 10


def test_calls_at_the_station_itself_give_no_drive_to_compare(street):
    simulator = bluelight.Simulator(street, at(10))
    assert drives_beside_predictions(simulator, at(0), make_calls((0, 0, "C"))).empty
