"""Accuracy on the real data in ../shared, by its own scoring rule."""

import pytest
from helpers import SHARED, needs_shared, score

import bluelight

pytestmark = needs_shared
PORTO = SHARED / "data/porto"


def test_porto_taxis(tmp_path):
    network = bluelight.read_network(PORTO / "roads.osm.pbf")
    drives = bluelight.prepare_drives(sorted((PORTO / "avls").iterdir()), network)
    model = bluelight.fit_model(network, drives, timezone="Europe/Lisbon")
    answers = {
        name: model.predict(PORTO / "test/queries.csv", method=name, geometry=name == "best")
        for name in ("metric-1", "hybrid", "best")
    }
    constant, hybrid, best = (score("eta", table, PORTO / "test/actual.csv", tmp_path) for table in answers.values())
    assert constant["unanswered"] == hybrid["unanswered"] == best["unanswered"] == 0
    assert hybrid["mae_s"] <= 0.9 * constant["mae_s"]
    assert best["mae_s"] < 144  # the data's best baseline: a rough route, and boosting
    assert best["coverage_80"] == pytest.approx(0.8, abs=0.05)
    assert score("routes", answers["best"], PORTO / "test/driven.csv.gz", tmp_path)["irlf_mean"] <= 0.65
