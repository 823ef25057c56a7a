"""The simulator against recorded drives: the test period of San Francisco's fire engines and trucks.

The model learns from the earlier records alone. Nothing here is fitted to the test period.
"""

from collections import Counter

import numpy as np
import pandas as pd

import bluelight
from benchmarks.common import SHARED, show
from bluelight.network.projection import great_circle_m, to_metres

CITY = SHARED / "data" / "san_francisco"
FIRE = CITY / "fire"
ZONE = "America/Los_Angeles"
REPLICATIONS = 5
SCENE_S = 1200  # assumed, since the records end on arrival
SPARE_VEHICLES = 10  # at each station, so that one is always parked there
TEST_LIMITS_S = (30, 900)  # the test holds no run outside these


class AsRecorded(bluelight.Policy):
    """Sends the longest idle vehicle of each call's recorded station. `stations` has its row, by call."""

    def __init__(self, stations):
        self.stations = stations

    def start(self, desk):
        self.last_sent_for = Counter()

    def choose(self, call, vehicles, desk):
        own = [vehicle for vehicle in vehicles if vehicle // SPARE_VEHICLES == self.stations[call.number]]
        longest_idle = min(own, key=self.last_sent_for.__getitem__)
        self.last_sent_for[longest_idle] = call.number + 1
        return longest_idle


def train():
    network = bluelight.read_network(CITY / "roads.osm.pbf")
    every_type = bluelight.SelectionSettings(vehicle_types=())
    drives = bluelight.prepare_responses(FIRE / "responses.csv.gz", network, selection=every_type)
    return bluelight.fit_model(network, drives, timezone=ZONE)


def read_runs(stations):
    """The test's runs in order of time, each with its `station` and `actual_s`."""
    runs = pd.read_csv(FIRE / "test" / "queries.csv").merge(pd.read_csv(FIRE / "test" / "actual.csv"), on="id")
    origins = stations[["id", "lat", "lon"]].set_axis(["station", "from_lat", "from_lon"], axis=1)
    runs = runs.merge(origins, how="left", validate="many_to_one")
    assert runs.station.notna().all(), "a run starts at no known station"
    runs["time"] = pd.to_datetime(runs.depart)
    return runs.sort_values("time", kind="stable", ignore_index=True)


def on_the_roads(model, stations):
    """The road file does not reach Treasure Island."""
    x, y = to_metres(model.network.crs, stations.lat.to_numpy(), stations.lon.to_numpy())
    found = model.navigator("metric-2").snap(x, y, leaving=True).found
    print(f"Stations that the roads do not reach: {', '.join(stations['id'][~found])}")
    return stations[found]


def stations_by_type(stations):
    """Those that sent each type of vehicle before the test period."""
    earlier = pd.read_csv(FIRE / "responses.csv.gz", dtype={"station": "str"})
    return {name: stations[stations["id"].isin(rows.station)] for name, rows in earlier.groupby("vehicle_type")}


def simulate(model, runs, fleet, policy, *, replications=REPLICATIONS, travel_noise=None):
    """`runs` are of one vehicle type. Gives a copy of them for each replication, with what the simulator did."""
    vehicle_type = runs.vehicle_type.iloc[0]
    settings = bluelight.SimulationSettings(
        call_handling_s=0, travel_noise=travel_noise, ambulance_type=vehicle_type, car_type=vehicle_type
    )
    # Each record is one vehicle, and carries no patient. So no hospital is used, and any place will do for one.
    calls = pd.DataFrame({"time": runs.time, "lat": runs.to_lat, "lon": runs.to_lon})
    calls = calls.assign(category="C", conveyed=0, scene_s=SCENE_S)
    simulator = bluelight.Simulator(model, fleet.head(1), settings=settings)
    copies = []
    for number in range(replications):
        outcomes = simulator.run(fleet, calls, policy, replication=number).calls
        drive_s = outcomes.response_s - outcomes.wait_s
        copies.append(runs.assign(replication=number, station=outcomes.station.to_numpy(), drive_s=drive_s.to_numpy()))
    return pd.concat(copies)


def from_recorded_stations(model, runs, stations, **options):
    fleet = stations.assign(vehicles=SPARE_VEHICLES)
    parts = []
    for _, of_type in runs.groupby("vehicle_type"):
        policy = AsRecorded(pd.Index(stations["id"]).get_indexer(of_type.station))
        parts.append(simulate(model, of_type, fleet, policy, **options))
    return pd.concat(parts)


def from_chosen_stations(model, runs, fleets, *, vehicles):
    """Each station has that many `vehicles` of each of its types."""
    parts = []
    for vehicle_type, of_type in runs.groupby("vehicle_type"):
        fleet = fleets[vehicle_type].assign(vehicles=vehicles)
        parts.append(simulate(model, of_type, fleet, bluelight.Quickest()))
    return pd.concat(parts)


def nearest_stations(runs, fleets):
    """In a straight line, among those that have the run's type of vehicle."""

    def nearest(run):
        fleet = fleets[run.vehicle_type]
        return fleet["id"].iloc[np.argmin(great_circle_m(fleet.lat, fleet.lon, run.to_lat, run.to_lon))]

    return [nearest(run) for run in runs.itertuples()]


def describe(name, drives):
    """Pooled over replications."""
    return {
        "Drives": name,
        "Median (s)": f"{drives.drive_s.median():.0f}",
        "90th percentile (s)": f"{drives.drive_s.quantile(0.9):.0f}",
        "From the nearest station": f"{(drives.station == drives.nearest).mean():.1%}",
        "From the recorded station": f"{(drives.station == drives.recorded).mean():.1%}",
        "Outside 30 to 900 s": f"{(~drives.drive_s.dropna().between(*TEST_LIMITS_S)).mean():.1%}",
        "Not reached": f"{drives.drive_s.isna().mean():.1%}",
    }


def show_agreement(model, runs, stations):
    simulated_s = from_recorded_stations(model, runs, stations, replications=1, travel_noise=0).drive_s.sort_index()
    predicted_s = model.predict(runs.filter(regex="^(id|depart|vehicle_type|from_|to_)")).eta_s
    difference_s = (simulated_s - predicted_s).abs()
    row = {
        "Answered by both": f"{difference_s.count():,}",
        "By only one": (simulated_s.isna() != predicted_s.isna()).sum(),
        "Mean difference (s)": f"{difference_s.mean():.2f}",
        "Largest (s)": f"{difference_s.max():.2f}",
    }
    show("A simulated drive with a free vehicle and no noise, against `predict`, which rounds to 0.1 s", [row])


def show_comparison(model, runs, stations, fleets):
    drives = {
        "Recorded": runs.assign(drive_s=runs.actual_s),
        "Simulated, from the recorded station": from_recorded_stations(model, runs, stations),
        "Simulated by `quickest`, one vehicle a station": from_chosen_stations(model, runs, fleets, vehicles=1),
        "The same, with one always free": from_chosen_stations(model, runs, fleets, vehicles=SPARE_VEHICLES),
    }
    show(f"All {len(runs):,} runs of the test period", [describe(name, rows) for name, rows in drives.items()])
    for vehicle_type, count in runs.vehicle_type.value_counts().items():
        rows = [describe(name, rows[rows.vehicle_type == vehicle_type]) for name, rows in drives.items()]
        show(f"The {count:,} runs by {vehicle_type}, from {len(fleets[vehicle_type])} stations", rows)


def main():
    model = train()
    stations = on_the_roads(model, bluelight.read_places(FIRE / "stations.csv"))
    fleets = stations_by_type(stations)
    runs = read_runs(stations)
    runs["recorded"] = runs.station
    runs["nearest"] = nearest_stations(runs, fleets)
    show_agreement(model, runs, stations)
    show_comparison(model, runs, stations, fleets)
