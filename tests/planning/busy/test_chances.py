import numpy as np
import pandas as pd
import pytest

import bluelight
from bluelight.errors import InputError
from bluelight.planning.busy.chances import lognormal_chances, with_chances
from bluelight.planning.busy.time_allowed import time_allowed_s
from bluelight.planning.simulation.settings import SimulationSettings

DEPART = "2024-03-05T08:30"


@pytest.fixture(scope="module")
def places(city):
    return bluelight.read_places(city.places["stations"]), bluelight.read_places(city.places["population"])[::5]


def chances(model, places, *, within_s, method="best", noise=None):
    table = bluelight.model_costs(model, *places, depart=DEPART, method=method)
    return with_chances(table, model, *places, within_s=within_s, depart=DEPART, method=method, noise=noise)


def test_learned_chances_are_those_that_predict_gives(model, places):
    sites, demand = (table[["lat", "lon"]] for table in places)
    queries = pd.merge(sites.add_prefix("from_"), demand.add_prefix("to_"), how="cross").assign(depart=DEPART)
    predicted = model.predict(queries.assign(id=queries.index), within_s=200).chance.fillna(0).to_numpy()
    assert ((predicted > 0.1) & (predicted < 0.9)).any()
    assert chances(model, places, within_s=200).chance.ravel() == pytest.approx(predicted, abs=0.011)


def test_a_method_with_no_intervals_scatters_about_its_mean(model, places):
    table = chances(model, places, within_s=200, method="metric-2", noise=0.4)
    pace = np.random.default_rng(0).lognormal(-(0.4**2) / 2, 0.4, 50_000)
    assert table.chance[0] == pytest.approx([(cost * pace <= 200).mean() for cost in table.cost[0]], abs=0.01)


@pytest.mark.parametrize("log_sd", [0, 0.2])
def test_no_drive_is_always_in_time_and_no_route_never(log_sd):
    assert lognormal_chances(np.array([0, np.inf]), within_s=60, log_sd=log_sd).tolist() == [1, 0]


def test_a_turnout_that_the_model_holds_is_not_taken_off_again(model):
    settings = SimulationSettings(ambulance_type=model.vehicles[0])
    own_s = model.added_turnout.seconds[0]
    assert time_allowed_s(model, settings, turnout_s=own_s) == 390
    assert time_allowed_s(model, settings, turnout_s=own_s + 10) == pytest.approx(380)
    with pytest.raises(InputError, match="no time to drive"):
        time_allowed_s(model, settings, turnout_s=own_s + 400)
