import numpy as np
import pandas as pd
import pytest
from helpers import degrees, make_log

import bluelight
from bluelight.avls.journeys import group_journeys
from bluelight.avls.shapes import select_journeys
from bluelight.avls.traces import extract_movements


def place(name, point):
    lat, lon = degrees([point])
    return pd.DataFrame({"id": [name], "lat": lat, "lon": lon})


def patterns(*stops):
    """The trips in a drive along a line, through (x, seconds stopped), with a station at 0 and a hospital at 6 km."""
    points = [(0, 0)]
    speeds = [0]
    for x, stopped_s in stops:
        from_x = points[-1][0]
        moving = [(at, 0) for at in np.linspace(from_x, x, abs(x - from_x) // 150 + 2)[1:-1]]
        standing = [(x, 0)] * (1 + stopped_s // 15)
        points += moving + standing
        speeds += [20] * len(moving) + [0] * len(standing)
    fixes = group_journeys(make_log(points, speed_mph=speeds))
    movements = extract_movements(fixes, place("S", (0, 0)), place("H", (6000, 0)))
    return movements.dropna(subset="trip").groupby("trip").pattern.first().tolist()


@pytest.mark.parametrize(
    ("stops", "expected"),
    [
        ([(3000, 600), (0, 600), (3000, 600), (6000, 600), (0, 0)], ["sps", "sphs"]),
        ([(1500, 90), (3000, 600), (0, 0)], ["sps"]),  # a red light is no stop
        ([(200, 300), (3000, 600), (0, 0)], ["sps"]),  # a move about the yard
        ([(3000, 300), (3400, 600), (0, 0)], ["sps"]),  # parking nearer the door
        ([(3000, 600), (6000, 30), (0, 0)], ["sphs"]),  # a brief halt at the hospital counts
        ([(1000, 180), (0, 0)], []),  # under 15 minutes
        ([(3000, 7500), (0, 0)], []),  # a break of over two hours
        ([(1500, 300), (3000, 300), (4500, 300), (0, 0)], []),  # too few stops at known places
    ],
)
def test_trip_rules(stops, expected):
    assert patterns(*stops) == expected


def trips_of(movements):
    return movements.dropna(subset="trip").groupby("trip").first()[["callsign", "depart", "pattern"]]


def test_trips_are_recovered_from_a_synthetic_trace(tmp_path):
    files = bluelight.synthesise(tmp_path, shape="trace", blocks=120, months=1, journeys=300)
    network = bluelight.read_network(files.roads)
    truth = pd.read_csv(files.truths[0], parse_dates=["depart"])
    places = {kind: bluelight.read_places(files.places[kind]) for kind in ("stations", "hospitals")}
    selection = select_journeys(bluelight.read_log(files.logs[0]), bluelight.SelectionSettings(), network, **places)
    true_trips = trips_of(truth)
    trips = trips_of(selection.movements)
    both = len(true_trips.merge(trips))
    # What is lost is mostly a patient within 300 m of a station or hospital, whom the rules cannot tell from it.
    assert both / len(true_trips) > 0.8
    assert both / len(trips) > 0.9
    drives = bluelight.prepare_drives(files.logs[0], network, **places)
    legs = drives.journeys.merge(truth, on=["callsign", "depart"])
    assert legs.siren.all()
    assert len(legs) > 0.85 * truth.siren.sum()
