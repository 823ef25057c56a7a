"""CARD against sending the quickest vehicle, on Manhattan's roads, with synthetic calls and fleets of four sizes."""

import pandas as pd

import bluelight
from benchmarks.common import SHARED, show
from bluelight.planning.fleet_moves import resized

MANHATTAN = SHARED / "data" / "manhattan"
FLEETS = (13, 16, 24, 32)  # ambulances
CALLS_PER_DAY = 250
DAYS = 14
REPLICATIONS = 10
TRIALS = 40
STANDBY_POINTS = 40  # the most populous places, beside the hospitals


def make_calls(model, population, *, seed):
    settings = bluelight.GeneratorSettings(count=CALLS_PER_DAY * DAYS, days=DAYS, seed=seed)
    return bluelight.generate_calls(model, bluelight.TripModel.paper(), population, settings)


def compare(simulator, stations, population):
    """CARD is tuned on a period of its own, which no replication repeats."""
    model = simulator.model
    card = simulator.tune_card(stations, make_calls(model, population, seed=0), trials=TRIALS)
    scenarios = {"quickest": (stations, bluelight.Quickest()), "card": (stations, card)}
    table = simulator.compare(scenarios, lambda replication: make_calls(model, population, seed=replication + 1))
    figures = table.set_index(["scenario", "figure"])
    row = {
        "Ambulances": int(stations.vehicles.sum()),
        "Utilisation": f"{figures['mean']['quickest', 'utilisation']:.0%}",
    }
    for category in "AC":
        figure = f"within_target_{category.lower()}"
        before, after = figures.loc["quickest", figure], figures.loc["card", figure]
        row[f"{category}, `quickest`"] = f"{before['mean']:.1%}"
        row[f"{category}, `card`"] = f"{after['mean']:.1%}"
        row[f"{category}, change"] = f"{100 * after.change:+.1f} ± {100 * (after.change_high - after.change):.1f}"
    return row


def main():
    model = bluelight.Model(bluelight.read_network(MANHATTAN / "roads.osm.pbf"))
    stations, hospitals, population = (
        bluelight.read_places(MANHATTAN / f"{kind}.csv") for kind in ("stations", "hospitals", "population")
    )
    standby = pd.concat([hospitals, population.nlargest(STANDBY_POINTS, "weight")])
    settings = bluelight.SimulationSettings(replications=REPLICATIONS)
    simulator = bluelight.Simulator(model, hospitals, standby=standby, settings=settings)
    rows = [compare(simulator, resized(stations.assign(vehicles=1), size), population) for size in FLEETS]
    show("Calls reached within their target, and CARD's paired change in percentage points", rows)
