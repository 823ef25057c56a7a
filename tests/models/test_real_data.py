"""Accuracy on the real data in ../shared, by its own scoring rule."""

import json
import subprocess
import sys

import pandas as pd
import pytest
from helpers import SHARED, needs_shared

import bluelight

pytestmark = needs_shared
PORTO = SHARED / "data/porto"


def score(kind, predicted, truth, folder):
    predicted.to_csv(folder / "predicted.csv", index=False)
    return json.loads(
        subprocess.check_output([sys.executable, SHARED / "tools/score.py", kind, folder / "predicted.csv", truth])
    )


def test_porto_taxis(tmp_path):
    network = bluelight.read_network(PORTO / "roads.osm.pbf")
    drives = bluelight.prepare_drives(sorted((PORTO / "avls").iterdir())[:-1], network)
    model = bluelight.fit_model(network, drives, timezone="Europe/Lisbon")
    answers = {
        name: model.predict(PORTO / "test/queries.csv", method=name, geometry=name == "best")
        for name in ("metric-1", "hybrid", "best")
    }
    constant, hybrid, best = (score("eta", table, PORTO / "test/actual.csv", tmp_path) for table in answers.values())
    assert constant["unanswered"] == hybrid["unanswered"] == best["unanswered"] == 0
    assert hybrid["mae_s"] <= 0.9 * constant["mae_s"]
    assert best["mae_s"] < 0.95 * 156  # boosting on coordinates
    assert best["coverage_80"] == pytest.approx(0.8, abs=0.05)
    assert score("routes", answers["best"], PORTO / "test/driven.csv.gz", tmp_path)["irlf_mean"] <= 0.65


def test_kubicka_tracks_at_15_s(tmp_path):
    folders = sorted((SHARED / "data/kubicka").iterdir())
    matched = [
        bluelight.match_log(each / "fixes_15s.csv", bluelight.read_network(each / "roads.osm.pbf"))
        .parts()
        .assign(id=each.name)
        for each in folders
    ]
    pd.concat([pd.read_csv(each / "truth.csv").assign(id=each.name) for each in folders]).to_csv(tmp_path / "truth.csv")
    assert score("routes", pd.concat(matched), tmp_path / "truth.csv", tmp_path)["irlf_mean"] <= 0.0133
