import math

import numpy as np
import pandas as pd
import pytest
from helpers import START
from planning.simulation.street import at, make_simulator

import bluelight


def erlang_c(servers, load):
    """The chance that a call has to wait."""
    all_busy = load**servers / math.factorial(servers) / (1 - load / servers)
    some_free = sum(load**busy / math.factorial(busy) for busy in range(servers))
    return all_busy / (all_busy + some_free)


def test_with_no_travel_it_agrees_with_erlang_c(street):
    count = 40_000
    servers = 4
    load = 2.6
    service_s = 600
    rng = np.random.default_rng(0)
    called = START + pd.to_timedelta(rng.exponential(service_s / load, count).cumsum(), unit="s")
    km = [3] * count
    calls = at(*km, time=called, category="C", scene_s=rng.exponential(service_s, count), conveyed=0)
    result = make_simulator(street).run(at(3, vehicles=servers), calls, bluelight.Nearest())
    waits = erlang_c(servers, load)
    assert result.figures["queued"] == pytest.approx(waits, abs=0.02)
    assert result.calls.wait_s.mean() == pytest.approx(waits * service_s / (servers - load), rel=0.1)
    assert result.figures["utilisation"] == pytest.approx(load / servers, abs=0.01)


@pytest.fixture(scope="module", params=["nearest", "quickest", "card"])
def result(request, service):
    """Five busy days, in which call 5 is off the roads."""
    calls = service.make_calls(0)
    calls.loc[5, "lat"] += 1
    policies = {
        "nearest": bluelight.Nearest(),
        "quickest": bluelight.Quickest(),
        "card": service.simulator.card(service.make_calls(1)),
    }
    return service.simulator.run(service.stations, calls, policies[request.param])


def test_every_call_is_accounted_for(result):
    assert result.calls.outcome.value_counts().to_dict() == {"served": 349, "off the roads": 1}
    doing = result.activities.activity
    assert (doing == "on scene").sum() == result.calls.vehicles.sum()
    assert (doing == "at hospital").sum() == result.calls.conveyed.drop(5).sum()
    assert 0.05 < result.figures["queued"] < 0.9


def test_no_vehicle_is_in_two_places(result, service):
    xy = service.simulator.roads.xy
    for _, own in result.activities.groupby("vehicle"):
        assert own.start_s[1:].tolist() == own.end_s[:-1].tolist()
        assert own.from_junction[1:].tolist() == own.to_junction[:-1].tolist()
        parked = own[own.activity.isin(["idle", "on scene", "at hospital"])]
        assert (parked.from_junction == parked.to_junction).all()
        moved_m = np.linalg.norm(xy[own.to_junction] - xy[own.from_junction], axis=1)
        assert (moved_m <= 40 * (own.end_s - own.start_s) + 1500).all()  # the slack is one link, for the junction ahead
