"""The simulator's pruned searches, against asking `predict` about every vehicle and hospital."""

import numpy as np
import pandas as pd
import pytest

import bluelight
from bluelight.planning.simulation.travel import landmarks

QUIET = {"call_handling_s": 0, "travel_noise": 0, "category_a_share": 0}


def drives_s(model, origins, destinations, depart, method):
    """By origin and destination."""
    pairs = origins[["lat", "lon"]].add_prefix("from_").merge(destinations[["lat", "lon"]].add_prefix("to_"), "cross")
    queries = pairs.assign(id=pairs.index, depart=depart, vehicle_type="AEU")
    return model.predict(queries, method=method).eta_s.to_numpy().reshape(len(origins), len(destinations))


@pytest.mark.parametrize("method", ["metric-2", "metric-5-corrected", "best"])
@pytest.mark.parametrize("junctions_reached", [50, 80_000])
def test_the_quickest_station_and_hospital_are_those_that_predict_names(
    model, city, service, method, junctions_reached, monkeypatch
):
    monkeypatch.setattr(landmarks, "_JUNCTIONS_REACHED", junctions_reached)
    stations, hospitals = (bluelight.read_places(city.places[kind]) for kind in ("stations", "hospitals"))
    stations = stations[["id", "lat", "lon"]]
    times = pd.date_range("2024-01-09 00:10", periods=30, freq="5h", tz="UTC")  # so that every vehicle is at home
    calls = service.make_calls(3)[["lat", "lon"]][:30].assign(time=times, conveyed=1, scene_s=60, hospital_s=60)
    settings = bluelight.SimulationSettings(**QUIET, to_hospital_factor=1)
    simulator = bluelight.Simulator(model, hospitals, settings=settings, method=method)
    result = simulator.run(stations, calls, bluelight.Quickest())
    conveying = result.activities[result.activities.activity == "to hospital"]
    turnout_s = model.added_turnout.seconds[model.vehicles.index("AEU")] if model.added_turnout.seconds else 0
    for number, call in result.calls.iterrows():
        here = calls[number : number + 1]
        least_s = drives_s(model, stations, here, call.time, method).min()
        assert call.response_s - simulator.settings.turnout_s == pytest.approx(least_s - turnout_s, abs=0.2)
        drive = conveying.iloc[number]
        least_s = drives_s(model, here, hospitals, pd.Timestamp(drive.start_s, unit="s", tz="UTC"), method).min()
        assert drive.end_s - drive.start_s <= 1.1 * (least_s - turnout_s) + 5  # `best` knows a start from rest


class CheckedRanking(bluelight.Policy):
    """Asking for every vehicle leaves nothing to prune."""

    def __init__(self):
        self.lost_s = []

    def choose(self, call, vehicles, desk):
        pruned = desk.quickest(call, vehicles)
        whole = desk.quickest(call, vehicles, count=len(vehicles))
        self.lost_s.append(pruned.eta_s[0] - whole.eta_s[0])
        return pruned.vehicles[0]


@pytest.mark.parametrize(("method", "share_missed"), [("metric-2", 0), ("best", 0.01)])
def test_pruning_keeps_the_quickest_of_a_moving_fleet(model, city, service, method, share_missed):
    simulator = bluelight.Simulator(model, bluelight.read_places(city.places["hospitals"]), method=method)
    policy = CheckedRanking()
    calls = service.make_calls(2)
    crowded = calls.assign(time=calls.time[0] + (calls.time - calls.time[0]) / 5)
    simulator.run(service.stations.assign(vehicles=5), crowded, policy)
    assert len(policy.lost_s) > 400
    assert np.mean(np.array(policy.lost_s) > 1e-6) <= share_missed
