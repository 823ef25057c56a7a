from collections.abc import Callable
from typing import NamedTuple

import pandas as pd
import pytest
from helpers import STREET, make_network

import bluelight


class Service(NamedTuple):
    simulator: bluelight.Simulator
    stations: pd.DataFrame
    make_calls: Callable[[int], pd.DataFrame]


@pytest.fixture(scope="session")
def street(tmp_path_factory):
    """Ten kilometres of street with a junction every kilometre, and a cul-de-sac that bends back near its start."""
    main_street = ([(1000 * km, 0) for km in range(-1, 12)], STREET)
    side_streets = [([(1000 * km, 0), (1000 * km, -20)], STREET) for km in range(11)]
    cul_de_sac = ([(6000, 0), (6000, 400), (0, 400)], STREET)
    return bluelight.Model(make_network(tmp_path_factory.mktemp("street"), [main_street, *side_streets, cul_de_sac]))


@pytest.fixture(scope="session")
def service(model, city):
    """A busy fleet with cars and shifts, in the synthetic city."""
    places = {kind: bluelight.read_places(path) for kind, path in city.places.items()}
    stations = places["stations"][:6].assign(
        cars=[1, 0] * 3, shift_start_h=[0, 0, 0, 7, 19, 8], shift_hours=[24, 24, 24, 12, 12, 10]
    )

    def make_calls(seed):
        settings = bluelight.GeneratorSettings(count=350, days=5, seed=seed)
        return bluelight.generate_calls(model, bluelight.TripModel.paper(), places["population"], settings)

    settings = bluelight.SimulationSettings(replications=3, target_a_s=270)
    simulator = bluelight.Simulator(model, places["hospitals"], standby=places["stations"], settings=settings)
    return Service(simulator, stations, make_calls)
