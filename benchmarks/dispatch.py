"""A London-size month of dispatch on a synthetic city: 400 vehicles and 100,000 calls."""

import tempfile
import time
from pathlib import Path

import numpy as np

import bluelight
from benchmarks.common import show
from benchmarks.scale import LONDON_BLOCKS
from bluelight.synthetic.city import generate_city
from bluelight.synthetic.fleet import Fleet
from bluelight.synthetic.service import Service

STATIONS = 80
HOSPITALS = 30
CALLS = 100_000


def untrained_model():
    with tempfile.TemporaryDirectory() as scratch:
        roads = Path(scratch) / "roads.osm.pbf"
        generate_city(roads, blocks=LONDON_BLOCKS)
        return bluelight.Model(bluelight.read_network(roads))


def make_places(network):
    """Stations, hospitals and population, by kind."""
    fleet = Fleet(network, timezone="UTC", seed=0)
    tables = Service.over(fleet, stations=STATIONS, hospitals=HOSPITALS).tables()
    places = {kind: bluelight.read_places(table) for kind, table in tables.items()}
    # Every station has five vehicles, of which one or two are cars.
    places["stations"]["vehicles"] = np.tile([4, 3], STATIONS // 2)
    places["stations"]["cars"] = np.tile([1, 2], STATIONS // 2)
    return places


def month_of_calls(model, population, *, seed):
    settings = bluelight.GeneratorSettings(count=CALLS, days=30, seed=seed)
    return bluelight.generate_calls(model, bluelight.TripModel.paper(), population, settings)


def time_policy(name, model, places, *, past_calls, calls):
    started = time.perf_counter()
    simulator = bluelight.Simulator(model, places["hospitals"])
    policy = simulator.card(past_calls) if name == "card" else bluelight.Quickest()
    figures = simulator.run(places["stations"], calls, policy).figures
    return {
        "Policy": name,
        "Seconds": f"{time.perf_counter() - started:.0f}",
        "A in target": f"{figures['within_target_a']:.1%}",
        "C in target": f"{figures['within_target_c']:.1%}",
        "Utilisation": f"{figures['utilisation']:.1%}",
    }


def main():
    model = untrained_model()
    places = make_places(model.network)
    past_calls = month_of_calls(model, places["population"], seed=0)
    calls = month_of_calls(model, places["population"], seed=1)
    rows = [time_policy(name, model, places, past_calls=past_calls, calls=calls) for name in ("quickest", "card")]
    show("One replication on one core, set-up included; CARD's weights are untuned", rows)
