"""The trip models: on the London Fire Brigade's real records, and on a synthetic fleet of the paper's size."""

import tempfile

import pandas as pd

import bluelight
from benchmarks import fire_brigade
from benchmarks.common import SYNTHETIC_ZONE, show
from bluelight.avls.shapes import select_journeys
from bluelight.planning.trips.movements import is_held_out

FIRST_MONTH = "2024-01"
OPTIONS = (
    {},
    {"noise": False},
    {"location": "L2"},
    {"location": "L3"},
    {"allocation": "A2"},
    {"allocation": "A3"},
    {"routing": "R2"},
)


def trip_starts(movements):
    """One row for each trip, with what a trip that is cut from the trace must get right."""
    first_movements = movements.dropna(subset="trip").groupby("trip").first()
    return first_movements[["callsign", "depart", "pattern"]]


def show_cutting(network, places, first_log, truth):
    selection = select_journeys(
        first_log, bluelight.SelectionSettings(), network, stations=places["stations"], hospitals=places["hospitals"]
    )
    found = trip_starts(selection.movements)
    first_month = truth[truth.trip.str.startswith(FIRST_MONTH)]
    true = trip_starts(first_month.astype({"depart": found.depart.dtype}))
    row = {"True": len(true), "Found": len(found), "Right in start and pattern": len(true.merge(found))}
    show("Trips cut from one month's synthetic trace", [row])


def describe_validation(table, settings):
    name = f"{settings.location} {settings.allocation} {settings.routing}"
    if not settings.noise:
        name += ", with no noise"
    mean_kl = table.groupby("measure").kl.mean()
    return {
        "Options": name,
        "Lengths": f"{mean_kl.length_m:.3f}",
        "Durations": f"{mean_kl.duration_s:.3f}",
        "Whole trips": f"{mean_kl.trip_duration_s:.3f}",
        "Mean KS": f"{table.ks.mean():.3f}",
    }


def show_validation(network, places, trips):
    held_out = trips[is_held_out(trips)]
    count = held_out.trip.nunique()
    trip_model = bluelight.fit_trips(trips[~is_held_out(trips)], **places, timezone=SYNTHETIC_ZONE)
    rows = []
    for options in OPTIONS:
        settings = bluelight.GeneratorSettings(count=count, **options)
        generated = bluelight.generate_trips(bluelight.Model(network), trip_model, **places, settings=settings)
        rows.append(describe_validation(bluelight.validate_trips(held_out, generated), settings))
    show(f"Mean KL on {count:,} held-out of {trips.trip.nunique():,} synthetic trips", rows)


def synthetic_fleet():
    with tempfile.TemporaryDirectory() as scratch:
        files = bluelight.synthesise(scratch, shape="trace", blocks=100, start=FIRST_MONTH, months=37, journeys=925)
        network = bluelight.read_network(files.roads)
        places = {kind: bluelight.read_places(path) for kind, path in files.places.items()}
        truth = pd.concat([pd.read_csv(path) for path in files.truths], ignore_index=True)
        first_log = bluelight.read_log(files.logs[0])
    show_cutting(network, places, first_log, truth)
    show_validation(network, places, bluelight.read_trips(truth))


def main():
    fire_brigade.main()
    synthetic_fleet()
