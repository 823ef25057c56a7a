import numpy as np
import pandas as pd
import pytest
from helpers import ONE_WAY, START, STREET, make_log, make_network, make_queries

import bluelight
from bluelight.models.one_ways import driven_both_ways, renumbered

EAST = [(x, 0) for x in range(-450, 1500, 150)]
WEST = EAST[::-1]
WESTWARD = (WEST[0], WEST[-1])
STRAIGHT_M = 1800
QUICK = {"tuning": {"evaluations": 1}, "best": {"folds": 2, "trees": 0, "route_steps": 0}}


def roads(folder, tags=ONE_WAY):
    """A road whose middle is one-way to the east, with a long way round. An unused one-way comes first in the file."""
    ways = [
        ([(-600, 0), (-600, 500)], ONE_WAY),
        ([(-600, 0), (0, 0)], STREET),
        ([(0, 0), (900, 0)], tags),
        ([(900, 0), (1600, 0)], STREET),
        ([(900, 0), (900, 1500), (0, 1500), (0, 0)], STREET),
    ]
    return make_network(folder, ways)


def drive(network, *, east, west, hours_apart=5):
    logs = [
        make_log(points, start=START + pd.Timedelta(hours=hours_apart * number), incident_id=str(number))
        for number, points in enumerate([EAST] * east + [WEST] * west)
    ]
    return bluelight.prepare_drives(pd.concat(logs), network)


def fit(network, drives, **routing):
    settings = bluelight.ModelSettings(routing=routing, **QUICK)
    return bluelight.fit_model(network, drives, timezone="UTC", settings=settings)


def westward_m(model, method="best"):
    return model.predict(make_queries(WESTWARD), method=method).distance_m[0]


def test_routes_go_against_a_one_way_street_that_crews_drive_both_ways(tmp_path, caplog):
    network = roads(tmp_path)
    drives = drive(network, east=10, west=10)
    bluelight.save_model(fit(network, drives), tmp_path / "model")
    model = bluelight.load_model(tmp_path / "model")
    assert "the wrong way along 900 m" in caplog.text
    assert westward_m(model) == westward_m(model, "hybrid") == pytest.approx(STRAIGHT_M, abs=1)
    speeds = bluelight.link_speeds(model, depart="2024-03-05T10:00")
    assert speeds.length_m[speeds.against_one_way].tolist() == pytest.approx([900], abs=1)
    assert westward_m(fit(network, drives, learn_one_ways=False)) == pytest.approx(STRAIGHT_M + 3000, abs=1)


@pytest.mark.parametrize(("legal_since", "is_open"), [(1, True), (10, False)])
def test_a_contraflow_ends_once_only_legal_traffic_is_seen(tmp_path, legal_since, is_open):
    network = roads(tmp_path)
    starts = [(WEST, pd.Timedelta(hours=5 * number)) for number in range(10)]
    starts += [(EAST, pd.Timedelta(days=200 + number)) for number in range(legal_since)]
    logs = [make_log(points, start=START + later, incident_id=str(later)) for points, later in starts]
    model = fit(network, bluelight.prepare_drives(pd.concat(logs), network))
    assert westward_m(model) == pytest.approx(STRAIGHT_M if is_open else STRAIGHT_M + 3000, abs=1)


def test_drives_are_scored_alike_on_the_road_file_and_on_the_models_own_network(tmp_path):
    network = roads(tmp_path)
    drives = drive(network, east=10, west=10)
    model = fit(network, drives)
    again = fit(model.network, drives)
    for scored in (model, again):
        for matched in (drives, drive(model.network, east=10, west=10)):
            assert bluelight.evaluate_journeys(scored, matched, methods=["best"])["best/irlf"].max() < 0.2


def test_renumbering_keeps_every_leg_where_it_was(tmp_path):
    network = roads(tmp_path)
    drives = drive(network, east=1, west=1)
    for link in np.flatnonzero(network.reverse < 0):
        wider = network.with_reverses(np.array([link]))
        routes = renumbered(drives, wider, usual_links=network.link_count).routes
        assert list(routes.to_wkt(wider.with_contraflow)) == list(drives.routes.to_wkt(network.with_contraflow))


@pytest.mark.parametrize(
    ("tags", "journeys"),
    [
        (ONE_WAY, {"east": 4, "west": 4}),
        (ONE_WAY, {"east": 60, "west": 5}),
        (ONE_WAY, {"east": 4, "west": 8, "hours_apart": 0.5}),
        ({"highway": "motorway"}, {"east": 10, "west": 10}),
        (STREET | {"junction": "roundabout"}, {"east": 10, "west": 10}),
    ],
    ids=["few", "a small share", "one afternoon", "motorway", "roundabout"],
)
def test_a_one_way_stays_one_way_without_good_reason(tmp_path, tags, journeys):
    network = roads(tmp_path, tags)
    drives = drive(network, **journeys)
    assert (drives.routes.link >= network.link_count).any()
    assert not len(driven_both_ways(network, drives, np.ones(len(drives))))
