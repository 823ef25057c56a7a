import numpy as np
import pandas as pd
import pytest
from helpers import START, STREET, degrees, make_network

import bluelight


class Street:
    """Twelve kilometres of one street, with a hospital half-way. Places on it are given in metres."""

    def __init__(self, folder):
        ways = [([(1000 * km, 0) for km in range(13)], STREET)]
        ways += [([(1000 * km, 0), (1000 * km, -20)], STREET) for km in range(13)]
        self.model = bluelight.Model(make_network(folder, ways))

    def places(self, *along_m, **columns):
        lat, lon = degrees([(x, 0) for x in along_m])
        return pd.DataFrame({"lat": lat, "lon": lon, **columns})

    def simulator(self, **settings):
        settings = bluelight.SimulationSettings(**{"replications": 2, "vehicles_to_a": 1} | settings)
        return bluelight.Simulator(self.model, self.places(6000), settings=settings)

    def calls(self, *near_m, count=300, per_hour=2.0, seed=0):
        """Poisson calls within 200 m of these places. Each takes an hour at the scene, and none is conveyed."""
        rng = np.random.default_rng(seed)
        time = START + pd.to_timedelta(rng.exponential(3600 / per_hour, count).cumsum().round(), unit="s")
        along_m = rng.choice(near_m, count) + rng.uniform(-200, 200, count)
        return self.places(*along_m, time=time, category="A", scene_s=3600.0, conveyed=0)


@pytest.fixture(scope="session")
def road(tmp_path_factory):
    return Street(tmp_path_factory.mktemp("road"))
