from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from helpers import degrees, grid_ways, make_network

import bluelight


@dataclass
class Region:
    model: bluelight.Model
    places: dict[str, pd.DataFrame]  # stations, hospitals and population

    def generate(self, trip_model, **settings):
        settings = bluelight.GeneratorSettings(**settings)
        return bluelight.generate_trips(self.model, trip_model, **self.places, settings=settings)


def places_at(points, *, prefix):
    lat, lon = degrees(points)
    return pd.DataFrame({"id": [f"{prefix}{n}" for n in range(len(lat))], "lat": lat, "lon": lon, "weight": 1.0})


@pytest.fixture(scope="session")
def region(tmp_path_factory):
    """A 24 km grid of streets with people, stations and hospitals."""
    rng = np.random.default_rng(0)
    population = places_at(rng.uniform(1000, 23_000, (500, 2)), prefix="")
    population["weight"] = rng.lognormal(6, 1, 500).round()
    stations = places_at(rng.uniform(0, 24_000, (8, 2)), prefix="S")
    hospitals = places_at(rng.uniform(0, 24_000, (3, 2)), prefix="H")
    network = make_network(tmp_path_factory.mktemp("region"), grid_ways(61, 400))
    return Region(bluelight.Model(network), {"stations": stations, "hospitals": hospitals, "population": population})
