"""A new metric or tuner takes one file and one registration."""

import sys

import pytest
from helpers import QUICK

import bluelight
from bluelight.models import metrics
from bluelight.models.names import METHODS, Recipe
from bluelight.models.training import make_objective
from bluelight.models.tuning import tuners
from bluelight.models.tuning.forms import cost_form
from bluelight.models.tuning.study import run_study

STEADY = """
from bluelight.models.metrics.base import FixedMetric

def build(source):
    return FixedMetric(source.network.length_m / 10)
"""

TWO_GUESSES = """
def tune(problem):
    problem.score_one(problem.start)
    problem.score_one(problem.start / 2)
"""


@pytest.fixture
def add_file(tmp_path, monkeypatch):
    """Add a module to a package, without writing into the source tree."""
    added = []

    def add(package, name, source):
        (tmp_path / f"{name}.py").write_text(source)
        monkeypatch.setattr(package, "__path__", [*package.__path__, str(tmp_path)])
        added.append(f"{package.__name__}.{name}")

    yield add
    for module in added:
        sys.modules.pop(module, None)


def test_a_new_metric_is_fitted_saved_and_scored(add_file, monkeypatch, network, drives, later_drives, tmp_path):
    add_file(metrics, "steady", STEADY)
    monkeypatch.setitem(METHODS, "steady", Recipe(route_by="steady", time_by="steady", corrected=True))

    model = bluelight.fit_model(network, drives[:100], timezone="UTC", settings=bluelight.ModelSettings(**QUICK))
    bluelight.save_model(model, tmp_path / "model")
    model = bluelight.load_model(tmp_path / "model")

    slope, intercept_s = model.corrections["steady"]
    answers = model.predict(later_drives.journeys[:20].assign(heading_deg=0), method="steady")
    assert answers.eta_s.tolist() == pytest.approx((slope * answers.distance_m / 10 + intercept_s).tolist(), abs=0.1)
    assert "steady" in bluelight.score_methods(bluelight.evaluate_journeys(model, later_drives[:20], methods=METHODS))


@pytest.mark.parametrize("factor", ["-1", "0", "float('nan')"])
@pytest.mark.parametrize("route_by", ["faulty", "road_type"])
def test_a_new_metric_with_impossible_times_is_refused(add_file, monkeypatch, network, later_drives, factor, route_by):
    add_file(metrics, "faulty", STEADY.replace("/ 10", f"* {factor}"))
    monkeypatch.setitem(METHODS, "faulty", Recipe(route_by=route_by, time_by="faulty"))
    with pytest.raises(bluelight.RunError, match="Mend the metric"):
        bluelight.Model(network).predict(later_drives.journeys[:2], method="faulty")


def test_a_new_tuner_is_chosen_by_its_name(add_file, monkeypatch, network, drives):
    settings = QUICK | {"tuning": {"tuner": "two-guesses", "journeys": 20}}
    with pytest.raises(ValueError, match="not one of nelder-mead, cpso"):
        bluelight.ModelSettings(**settings)

    add_file(tuners, "two_guesses", TWO_GUESSES)
    monkeypatch.setitem(tuners.TUNERS, "two-guesses", "two_guesses")

    chosen = bluelight.ModelSettings(**settings)
    objective = make_objective(network, drives, chosen)
    form = cost_form("blrcm", chosen.speeds)
    trials = run_study(lambda points: map(objective, points), form, chosen.tuning, seed=0)
    assert trials.junction_delay_s.tolist() == [2.5, 1.25]
