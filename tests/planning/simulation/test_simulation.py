import math

import numpy as np
import pandas as pd
import pytest
from helpers import START, STREET, degrees, make_network

import bluelight
from bluelight.planning.simulation.card import CardWeights

PLAIN = {"call_handling_s": 0, "turnout_s": 0, "travel_noise": 0}
KM_S = 1000 / (14 * 0.44704) + 2.5  # Metric II on one link of the line


def at(*km, **columns):
    lat, lon = degrees([(1000 * each, 0) for each in km])
    return pd.DataFrame({"id": [f"at {each}" for each in km], "lat": lat, "lon": lon, **columns})


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    """Ten kilometres of street with a junction every kilometre, and a cul-de-sac that bends back near its start."""
    ways = [
        ([(1000 * km, 0) for km in range(-1, 12)], STREET),
        *(([(1000 * km, 0), (1000 * km, -20)], STREET) for km in range(11)),
    ]
    ways.append(([(6000, 0), (6000, 400), (0, 400)], STREET))
    return bluelight.Model(make_network(tmp_path_factory.mktemp("line"), ways))


def simulate(line, stations, *calls, policy=None, **settings):
    """Each call is (seconds, km, category). Scenes take ten minutes, and nobody is conveyed, unless settings say so."""
    seconds, km, category = zip(*calls, strict=True)
    table = at(*km, time=START + pd.to_timedelta(seconds, unit="s"), category=category, scene_s=600, hospital_s=300)
    simulator = bluelight.Simulator(
        line, at(10), settings=bluelight.SimulationSettings(**PLAIN | {"conveyed_share": 0} | settings)
    )
    return simulator.run(stations, table, policy or bluelight.Quickest())


def steps(result, vehicle):
    own = result.activities[
        (result.activities.vehicle == vehicle) & (result.activities.end_s > result.activities.start_s)
    ]
    return own.activity.tolist()


def test_with_no_travel_it_agrees_with_erlang_c(line):
    rng, count, servers, load, service_s = np.random.default_rng(0), 40_000, 4, 2.6, 600
    called_s = rng.exponential(service_s / load, count).cumsum()
    calls = at(
        *[3] * count,
        time=START + pd.to_timedelta(called_s, unit="s"),
        category="C",
        scene_s=rng.exponential(service_s, count),
        conveyed=0,
    )
    result = bluelight.Simulator(line, at(3), settings=bluelight.SimulationSettings(**PLAIN)).run(
        at(3, vehicles=servers), calls, bluelight.Nearest()
    )
    all_busy = load**servers / math.factorial(servers) / (1 - load / servers)
    waits = all_busy / (all_busy + sum(load**n / math.factorial(n) for n in range(servers)))
    assert result.figures["queued"] == pytest.approx(waits, abs=0.02)
    assert result.calls.wait_s.mean() == pytest.approx(waits * service_s / (servers - load), rel=0.1)
    assert result.figures["utilisation"] == pytest.approx(load / servers, abs=0.01)


def test_the_full_cycle_with_its_delays(line):
    result = simulate(line, at(0), (0, 2, "C"), conveyed_share=1, call_handling_s=90, turnout_s=30)
    assert steps(result, 0) == ["idle", "to scene", "on scene", "to hospital", "at hospital", "to standby", "idle"]
    assert result.calls.response_s[0] == pytest.approx(120 + 2 * KM_S, rel=0.005)


def test_category_a_gets_two_vehicles_and_a_car_does_not_convey(line):
    result = simulate(
        line, at(0, 1, 2, vehicles=[1, 0, 0], cars=[0, 1, 1]), (0, 3, "A"), (9000, 3, "C"), conveyed_share=1
    )
    assert result.calls.vehicles.tolist() == [2, 1]
    assert result.calls.response_s.tolist() == pytest.approx([KM_S, 3 * KM_S], rel=0.005)
    assert (steps(result, 0).count("to hospital"), steps(result, 1), steps(result, 2)) == (
        2,
        ["idle"],
        ["to scene", "on scene", "to standby", "idle"],
    )


def test_the_queue_serves_category_a_first(line):
    result = simulate(line, at(0), (0, 0, "C"), (10, 0, "C"), (20, 0, "A"), (30, 0, "C"))
    assert (result.calls.response_s + np.array([0, 10, 20, 30])).tolist() == [0, 1200, 600, 1800]


def test_a_moving_vehicle_is_sent_from_where_it_is(line):
    # It leaves km 8 for home, and is between km 6 and km 5 when the second call comes from km 4.
    result = simulate(line, at(0), (0, 8, "C"), (8 * KM_S + 600 + 2.5 * KM_S, 4, "C"))
    assert result.calls.response_s[1] == pytest.approx(1.5 * KM_S, rel=0.02)


@pytest.mark.parametrize(("saving_s", "urgent_km"), [(60, 1.5), (None, 7)])
def test_a_vehicle_is_diverted_to_category_a_and_its_call_is_still_served(line, saving_s, urgent_km):
    result = simulate(line, at(0, 10), (0, 4, "C"), (1.5 * KM_S, 3, "A"), divert_saving_s=saving_s, vehicles_to_a=1)
    assert result.calls.response_s[1] == pytest.approx(urgent_km * KM_S, rel=0.01)
    assert result.calls.outcome.tolist() == ["served", "served"]


def test_a_call_waits_for_the_shift_to_begin_and_a_crew_finishes_its_job(line):
    result = simulate(line, at(0, shift_start_h=11, shift_hours=1), (0, 0, "C"), (7190, 0, "C"), (7300, 0, "C"))
    assert result.calls.response_s.tolist() == [3600, 0, 25 * 3600 - 7300]


def test_quickest_and_nearest_differ_and_a_users_policy_is_one_method(line):
    stations = at(2, 0).assign(lat=degrees([(2000, 0), (0, 400)])[0])

    class Furthest(bluelight.Policy):
        def choose(self, call, vehicles, desk):
            return vehicles[desk.straight_m(call, vehicles).argmax()]

    nearest, quickest, own = (
        simulate(line, stations, (0, 0, "C"), policy=policy).calls.response_s[0]
        for policy in (bluelight.Nearest(), bluelight.Quickest(), Furthest())
    )
    assert own == quickest < nearest / 5


@pytest.fixture(scope="module")
def service(model, city):
    places = {kind: bluelight.read_places(path) for kind, path in city.places.items()}
    stations = places["stations"][:6].assign(
        cars=[1, 0] * 3, shift_start_h=[0, 0, 0, 7, 19, 8], shift_hours=[24, 24, 24, 12, 12, 10]
    )

    def calls(seed):
        settings = bluelight.GeneratorSettings(count=350, days=5, seed=seed)
        return bluelight.generate_calls(model, bluelight.TripModel.paper(), places["population"], settings)

    settings = bluelight.SimulationSettings(replications=3, target_a_s=270)
    return (
        bluelight.Simulator(model, places["hospitals"], standby=places["stations"], settings=settings),
        stations,
        calls,
    )


@pytest.mark.parametrize("name", ["nearest", "quickest", "card"])
def test_every_call_is_accounted_for_and_no_vehicle_is_in_two_places(service, name):
    simulator, stations, make_calls = service
    calls = make_calls(0)
    calls.loc[5, "lat"] += 1
    policy = {"nearest": bluelight.Nearest(), "quickest": bluelight.Quickest(), "card": simulator.card(make_calls(1))}[
        name
    ]
    result = simulator.run(stations, calls, policy)
    assert result.calls.outcome.value_counts().to_dict() == {"served": 349, "off the roads": 1}
    doing = result.activities.activity
    assert (doing == "on scene").sum() == result.calls.vehicles.sum()
    assert (doing == "at hospital").sum() == result.calls.conveyed.drop(5).sum()
    assert 0.05 < result.figures["queued"] < 0.9
    for _, day in result.activities.groupby("vehicle"):
        assert day.start_s[1:].tolist() == day.end_s[:-1].tolist()
        assert day.from_junction[1:].tolist() == day.to_junction[:-1].tolist()
        parked = day[day.activity.isin(["idle", "on scene", "at hospital"])]
        assert (parked.from_junction == parked.to_junction).all()
        moved_m = np.hypot(*(simulator.roads.xy[day.to_junction] - simulator.roads.xy[day.from_junction]).T)
        assert (moved_m <= 40 * (day.end_s - day.start_s) + 1500).all()  # the slack is one link, for the junction ahead


def test_scenarios_meet_the_same_luck(service):
    simulator, stations, make_calls = service
    scenarios = {
        name: (fleet, bluelight.Quickest())
        for name, fleet in (("now", stations), ("again", stations), ("doubled", stations.assign(vehicles=2)))
    }
    summary = simulator.compare(scenarios, make_calls).set_index(["figure", "scenario"]).loc["within_target_a"]
    assert summary.loc["now"].low < summary.loc["now"]["mean"] < summary.loc["now"].high
    assert summary.loc["again", ["change_low", "change_high"]].tolist() == [0, 0]
    assert summary.loc["doubled"].change_low > 0


def test_cards_weights_matter_and_tuning_does_not_lose_on_its_own_period(service):
    simulator, stations, make_calls = service
    past = make_calls(1)

    def score(policy):
        figures = simulator.run(stations, past, policy).figures
        return 2 * figures["within_target_a"] + figures["within_target_c"]

    assert (
        score(simulator.card(past, CardWeights(waiting_a=0)))
        < score(simulator.card(past))
        <= score(simulator.tune_card(stations, past, trials=5))
    )


def test_simulated_times_follow_the_model(service):
    assert service[0].roads.mean_error_s < 25
