from dataclasses import replace

import numpy as np
import pytest
from helpers import make_queries

import bluelight
from bluelight.matching.drives import Drives
from bluelight.models.best.groups import stretches
from bluelight.models.best.periods import BLEND_BY_HOUR, SLOT_OF_CHOICE_PERIOD, choice_period
from bluelight.models.best.speed_batches import Batch
from bluelight.models.best.speed_learner import SpeedLearner
from bluelight.models.best.speed_loss import Loss, Tables, add_gradient
from bluelight.models.best.speeds import with_ends
from bluelight.models.best.timings import whole_timings

EAST = ((100, 600), (1100, 600))
WEST = EAST[::-1]


def eta_s(model, pair, depart="2024-02-06T13:00Z"):
    return model.predict(make_queries(pair).assign(depart=depart)).eta_s[0]


def responses(drives):
    return Drives.without_routes(drives.journeys)


def test_the_gradient_is_that_of_the_times_that_the_model_gives(town):
    network = town.network
    drives = town.drives(town.times(40, days=7), pace=0.5)
    routes = drives.routes
    slot = town.rng.integers(2 * 168, size=40)
    timings = whole_timings(network, routes, slot, drives.driving_s, town.rng.uniform(0.5, 2, 40))
    learner = SpeedLearner(network, slots=2 * 168, ridge=1)
    guess = learner.first_guess(timings, np.arange(40))
    tables = Tables(*(table + town.rng.uniform(0, 0.3, table.shape) for table in guess))
    stretch = learner.speeds(tables, passes=None).stretch

    def loss(of):
        speeds = learner.speeds(of, passes=None)
        route_s = routes.total(speeds.leg_seconds(network, routes, slot, routes.turns(network)))
        ends_s = speeds.ends_seconds(routes.link[routes.first[:-1]], routes.link[routes.first[1:] - 1], slot)
        return timings.weight @ np.hypot(np.log(with_ends(route_s, ends_s) / timings.seconds), 0.2)

    gradient = Tables(*map(np.zeros_like, tables))
    add_gradient(Loss(timings, stretch, BLEND_BY_HOUR, 0.2, True), tables, gradient)
    for name, table in tables._asdict().items():
        step = 1e-3 * np.sign(getattr(gradient, name))
        moved = table * np.exp(step) if name.endswith(("factor", "per_m")) else table + step
        change = loss(tables._replace(**{name: moved})) - loss(tables)
        assert change == pytest.approx((getattr(gradient, name) * step).sum(), rel=0.02), name


@pytest.mark.parametrize("rows", [[], [39], [0, 7, 8, 30], range(40)])
def test_a_batch_holds_its_own_timings_and_knows_what_they_meet(town, rows):
    rows = np.array(rows, dtype=int)
    drives = town.drives(town.times(40, days=7))
    slot = town.rng.integers(168, size=40)
    timings = whole_timings(town.network, drives.routes, slot, drives.driving_s, town.rng.uniform(0.5, 2, 40))
    tables = SpeedLearner(town.network, slots=168, ridge=1).first_guess(timings, np.arange(40))
    batch = Batch.of(Loss(timings, stretches(town.network), BLEND_BY_HOUR, 0.2, True), rows, tables)

    legs = [range(timings.first[row], timings.first[row + 1]) for row in rows]
    assert np.diff(batch.loss.timings.first).tolist() == list(map(len, legs))
    for name in ("link", "turn", "metres"):
        expected = [getattr(timings, name)[leg] for own in legs for leg in own]
        assert getattr(batch.loss.timings, name).tolist() == expected
    for name in ("journey", "slot", "seconds", "weight"):
        assert getattr(batch.loss.timings, name).tolist() == getattr(timings, name)[rows].tolist()
    assert set(batch.met.links) == {timings.link[leg] for own in legs for leg in own}
    assert set(batch.met.turns) == {timings.turn[leg] for own in legs for leg in own} - {-1}
    assert set(batch.met.first_links) == {timings.link[own[0]] for own in legs}
    assert set(batch.met.last_links) == {timings.link[own[-1]] for own in legs}


def test_each_period_of_choice_has_a_slot_that_stands_for_it():
    assert choice_period(SLOT_OF_CHOICE_PERIOD).tolist() == [0, 1, 2, 3]


# Without GPS, a grid's equally short routes cannot be told apart, so part of the jam is put on other streets.
@pytest.mark.parametrize(("kind", "tolerance"), [("gps", 0.15), ("responses", 0.25)])
def test_a_jam_is_learned_in_its_own_place_direction_and_hours(town, kind, tolerance):
    jam = np.where(town.high_street & town.eastbound, 0.25, 0.1)
    parts = [
        town.drives(town.times(2500, days=5, hours=(7, 9)), pace=jam),
        town.drives(town.times(5000, days=5, hours=(11, 24))),
    ]
    model = town.fit(*(parts if kind == "gps" else map(responses, parts)), trees=300)
    assert eta_s(model, EAST, "2024-02-06T08:00Z") == pytest.approx(250, rel=tolerance)
    assert eta_s(model, WEST, "2024-02-06T08:00Z") == pytest.approx(100, rel=0.15)
    assert eta_s(model, EAST, "2024-02-06T14:00Z") == pytest.approx(100, rel=0.15)


def test_a_slow_junction_delays_only_those_who_pass_it(town):
    network = town.network
    at_junction = np.hypot(network.node_x - 600, network.node_y - 600)[network.link_from] < 1
    model = town.fit(town.drives(town.times(4000, days=28), delay_s=np.where(at_junction, 60, 0)), trees=0)
    assert eta_s(model, ((300, 600), (900, 600))) == pytest.approx(120, rel=0.1)
    assert eta_s(model, ((300, 0), (900, 0))) == pytest.approx(60, rel=0.1)


def test_late_button_presses_hardly_move_the_speeds(town):
    records = responses(town.drives(town.times(3000, days=28)))
    late_s = np.where(town.rng.random(3000) < 0.1, town.rng.uniform(300, 3000, 3000), 0)
    pressed_late = replace(records, journeys=records.journeys.assign(actual_s=records.journeys.actual_s + late_s))
    assert eta_s(town.fit(pressed_late), EAST) == pytest.approx(eta_s(town.fit(records), EAST), rel=0.05)


def test_without_gps_the_methods_that_need_it_say_so(town, tmp_path):
    bluelight.save_model(town.fit(responses(town.drives(town.times(200, days=28)))), tmp_path / "model")
    model = bluelight.load_model(tmp_path / "model")
    assert model.methods == ["metric-2", "metric-2-corrected", "best"]
    assert eta_s(model, EAST) == pytest.approx(100, rel=0.2)
    with pytest.raises(bluelight.InputError, match="hybrid needs GPS logs"):
        model.predict(make_queries(EAST), method="hybrid")


def test_a_response_beside_gps_is_not_given_its_turnout_twice(town):
    def with_turnout(drives):
        journeys = drives.journeys.assign(actual_s=drives.journeys.actual_s + 60, turnout_s=60.0, under_way=False)
        return replace(drives, journeys=journeys)

    tracked = with_turnout(town.drives(town.times(300, days=28)))
    model = town.fit(tracked, responses(with_turnout(town.drives(town.times(3000, days=28)))))
    assert model.turnout.seconds == (60,)
    assert eta_s(model, EAST) == pytest.approx(160, rel=0.1)
