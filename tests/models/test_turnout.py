"""One clock: an ETA from rest is the turnout and the drive, and the turnout is counted once."""

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, START, degrees, make_network, make_queries
from known_fleet import SPEED_MPS, WAYS, drive_fleet

import bluelight
from bluelight.models.names import METHODS

TURNOUT_S = 90
TRIP = ((200, 600), (2200, 600))
DRIVE_S = 2000 / SPEED_MPS


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    return make_network(tmp_path_factory.mktemp("grid"), WAYS)


def learn(grid, shape="statuses", change=lambda log: log, routing=None, **fleet):
    fleet = {"vehicles": 30, "jobs": 10, "turnout_s": (TURNOUT_S - 20, TURNOUT_S + 21), "red_light_s": 0} | fleet
    log, activations = drive_fleet(START, **fleet).export(shape)
    drives = bluelight.prepare_drives(change(log), grid, activations=activations)
    return bluelight.fit_model(
        grid, drives, timezone="UTC", settings=bluelight.ModelSettings(**QUICK, routing=routing or {})
    )


@pytest.fixture(scope="module")
def model(grid):
    return learn(grid)


def at_rest_and_under_way(model, method="best"):
    return model.predict(make_queries(TRIP, TRIP, heading_deg=[None, 90]), method=method).eta_s.tolist()


def place(*points, **columns):
    lat, lon = degrees(points)
    return pd.DataFrame({"id": [str(point) for point in points], "lat": lat, "lon": lon, **columns})


@pytest.mark.parametrize(
    ("shape", "interval_s"), [("statuses", 15), ("statuses", 60), ("activations", 30), ("missions", 30), ("siren", 15)]
)
def test_a_vehicle_at_rest_has_its_turnout_and_one_under_way_has_none(grid, shape, interval_s):
    model = learn(grid, shape, interval_s=interval_s)
    assert at_rest_and_under_way(model) == pytest.approx([TURNOUT_S + DRIVE_S, DRIVE_S], rel=0.07)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_the_same_clock(model, method):
    at_rest_s, under_way_s = at_rest_and_under_way(model, method)
    assert at_rest_s - under_way_s == pytest.approx(TURNOUT_S, abs=4)


def test_turnout_is_not_learned_as_a_slow_road_even_with_no_fix_skipped(grid):
    log = drive_fleet(START, red_light_s=0).export("statuses")[0]
    drives = bluelight.prepare_drives(log, grid, cleaning=bluelight.CleaningSettings(skip_fixes=0))
    first_legs = drives.routes.first[:-1]
    assert not drives.teaches[first_legs].any()
    taught_mps = drives.routes.leg_m[drives.teaches].sum() / drives.seconds[drives.teaches].sum()
    assert taught_mps == pytest.approx(SPEED_MPS, rel=0.03)


def test_a_fleet_that_leaves_at_once_is_given_next_to_no_turnout(grid):
    assert learn(grid, turnout_s=(0, 1)).turnout.seconds[0] < 3


def test_missions_that_lack_their_beginning_teach_no_turnout_and_one_can_be_stated(grid):
    def without_beginnings(log):
        return log[log.groupby(["callsign", "dest_lat"]).cumcount() >= 11]

    unknown = learn(grid, "missions", without_beginnings)
    assert "no turnout was measured" in unknown.turnout.describe(unknown.vehicles)
    stated = learn(grid, "missions", without_beginnings, routing={"turnout_s": 40})
    assert at_rest_and_under_way(stated) == pytest.approx([40 + DRIVE_S, DRIVE_S], rel=0.07)


def test_the_interval_from_rest_holds_the_spread_of_the_turnout(grid):
    model = learn(grid, turnout_s=(10, 170))
    answers = model.predict(make_queries(TRIP, TRIP, heading_deg=[None, 90]))
    at_rest_s, under_way_s = answers.p90_s - answers.p10_s
    assert at_rest_s == pytest.approx(0.8 * 160, rel=0.25)
    assert under_way_s < 0.7 * at_rest_s


@pytest.mark.parametrize("method", ["best", "hybrid", "metric-5-corrected"])
def test_tables_of_times_agree_with_predict(model, method):
    origins = place(TRIP[0], TRIP[0], heading_deg=[np.nan, 90])
    times_s = bluelight.travel_times(model, origins, place(TRIP[1]), depart=START, method=method, within_s=400)
    assert times_s.ravel() == pytest.approx(at_rest_and_under_way(model, method), abs=0.1)


def test_reach_and_positions_wait_for_the_turnout(model):
    (lat,), (lon,) = degrees([TRIP[0]])
    reach = bluelight.reachable_roads(model, lat, lon, within_s=150, depart=START)
    assert (reach.from_s.min(), reach.to_s.max()) == pytest.approx((TURNOUT_S, 150), abs=4)
    assert bluelight.reachable_roads(model, lat, lon, within_s=60, depart=START).empty
    positions = bluelight.predict_positions(model, make_queries(TRIP, TRIP, heading_deg=[None, 90]), after_s=[60])
    assert (positions.lon > lon + 1e-5).tolist() == [False, True]


@pytest.mark.parametrize(("turnout_s", "expected_s"), [(None, TURNOUT_S), (0, 0), (30, 30)])
def test_the_simulator_counts_one_turnout(model, turnout_s, expected_s):
    settings = bluelight.SimulationSettings(turnout_s=turnout_s, call_handling_s=0, travel_noise=0, conveyed_share=0)
    simulator = bluelight.Simulator(model, place(TRIP[0]), settings=settings)
    result = simulator.run(place(TRIP[0]), place(TRIP[1], time=START, category="C"), bluelight.Quickest())
    assert result.calls.response_s[0] == pytest.approx(expected_s + DRIVE_S, abs=15)


def test_a_held_out_journey_that_began_under_way_is_asked_for_so(model, grid):
    log = drive_fleet(START + pd.Timedelta(days=7), turnout_s=(89, 91), red_light_s=0, seed=1).export("statuses")[0]
    since_sent = log.groupby(["callsign", (log.status != "en_route").groupby(log.callsign).cumsum()]).cumcount()
    drives = bluelight.prepare_drives(log.assign(status=log.status.where(since_sent > 10, "available")), grid)
    assert drives.journeys.under_way.all()
    assert abs(bluelight.score_methods(bluelight.evaluate_journeys(model, drives))["best"]["bias_s"]) < 15


def test_headings_in_a_batch_give_what_they_give_one_at_a_time(model):
    rng = np.random.default_rng(0)
    queries = make_queries(*rng.uniform(-400, 3400, (40, 2, 2)), heading_deg=rng.choice([np.nan, 0, 90, 200], 40))
    singly = pd.concat([model.predict(queries[row : row + 1]) for row in range(len(queries))], ignore_index=True)
    pd.testing.assert_frame_equal(model.predict(queries), singly)
