from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import make_network

import bluelight
from bluelight.models.metrics.settings import SpeedSettings
from bluelight.models.training import make_objective
from bluelight.models.tuning.forms import CostForm, cost_form
from bluelight.models.tuning.settings import TuneSettings
from bluelight.models.tuning.study import run_study
from bluelight.models.tuning.tuners import TUNERS
from bluelight.network.snapping import SnappedPoints
from bluelight.routing.costs import Costs, leg_costs
from bluelight.routing.router import Router

BOWL = CostForm(("a", "b", "c"), np.array([8.0, 8, 8]), np.full(3, 2.0), np.zeros(3), np.full(3, 10.0), None)


def bowl(points):
    return [float(((point - [3, 6, -1]) ** 2).sum()) for point in points]  # the bottom lies out of bounds


@pytest.mark.parametrize("tuner", TUNERS)
def test_tuners_descend_within_bounds_and_budget(tuner):
    trials = run_study(bowl, BOWL, TuneSettings(tuner=tuner, evaluations=150), seed=0)
    assert len(trials) <= 150
    assert trials.iloc[0].tolist() == [8, 8, 8, 110]
    assert trials[["a", "b", "c"]].stack().between(0, 10).all()
    assert 1 <= trials.score.min() < 3


@pytest.mark.parametrize("tuner", TUNERS)
def test_an_interrupted_study_resumes_to_the_same_result(tmp_path, tuner):
    settings = TuneSettings(tuner=tuner, evaluations=40)
    journal = tmp_path / "journal"
    calls = []

    def interrupted_once(points):
        for point in points:
            calls.append(point)
            if len(calls) == 25:
                journal.write_text(journal.read_text() + "\n[[1.0, 2")
                raise KeyboardInterrupt
            yield bowl([point])[0]

    with pytest.raises(KeyboardInterrupt):
        run_study(interrupted_once, BOWL, settings, seed=3, journal=journal)
    resumed = run_study(interrupted_once, BOWL, settings, seed=3, journal=journal)
    pd.testing.assert_frame_equal(resumed, run_study(bowl, BOWL, settings, seed=3))
    assert len(calls) == 41


def test_the_seed_and_mutation_change_the_swarm():
    def scores(seed, **swarm):
        return run_study(bowl, BOWL, TuneSettings(tuner="cpso", evaluations=40, cpso=swarm), seed=seed).score.tolist()

    assert scores(0) == scores(0) != scores(1)
    assert scores(0) != scores(0, mutation=0.1)


@pytest.mark.parametrize(
    ("name", "values", "weight"),
    [
        ("rosenberg-linear", [0.1, 0.6, 0.1, 0.7], (0.1 + 0.6 * 2) * (0.1 + 0.7 * 3)),
        ("rosenberg-sum", [1, 2, 3, 4, 5], 1 + 2 * 3 + 3 * 9 + 4 * 2 + 5 * 4),
        ("rosenberg-product", [1, 2, 3, 4, 5, 6], (1 + 2 * 3 + 3 * 9) * (4 + 5 * 2 + 6 * 4)),
    ],
)
def test_rosenbergs_equations_on_a_road_of_size_2_and_speed_3(tmp_path, name, values, weight):
    network = make_network(tmp_path, [([(0, 0), (100, 0)], {"highway": "primary", "maxspeed": "50"})])
    assert cost_form(name, SpeedSettings()).link_seconds(network, np.array(values))[0] == pytest.approx(
        100 * weight / 20, rel=1e-3
    )


@pytest.mark.parametrize("objective", ["irlf", "position"])
@pytest.mark.parametrize("name", ["blrcm", "rosenberg-sum"])
def test_objectives_are_zero_at_the_costs_that_made_the_journeys(network, drives, name, objective):
    form = cost_form(name, SpeedSettings())
    real = drives[drives.routable(network)][:80]
    hidden = form.start + form.step * (np.arange(len(form.step)) % 3) / 2
    costs = Costs(form.link_seconds(network, hidden))
    routes = Router(network).routes(*SnappedPoints.ends_of(real.routes), costs)
    seconds = leg_costs(network, routes, costs)
    made = replace(real, journeys=real.journeys.assign(turnout_s=0.0))
    made = replace(made, routes=routes, seconds=seconds, entry_s=seconds, teaches=seconds > 0)
    score = make_objective(network, made, bluelight.ModelSettings(tuning={"form": name, "objective": objective}))
    assert score(hidden) == pytest.approx(0, abs=1e-6)
    assert score(form.start) > 0.01
