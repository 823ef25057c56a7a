"""What a release stored must open in every later one. Add a fixture for each new format version; never change these."""

import shutil
import tarfile

import pandas as pd
import pytest
from helpers import ROOT, aliases, run

import bluelight

FIXTURES = ROOT / "tests" / "fixtures"


@pytest.fixture
def stored(tmp_path):
    """A synthetic workspace trained on two months, with a third to come and the answers that it gave."""
    with tarfile.open(FIXTURES / "format-1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def assert_same_answers(model, stored):
    for method, expected in pd.read_csv(stored / "answers.csv").groupby("method"):
        answers = model.predict(stored / "queries.csv", method=method)
        pd.testing.assert_frame_equal(
            answers, expected.drop(columns="method").reset_index(drop=True), check_dtype=False, atol=0.11
        )


def test_a_format_1_model_and_trip_model_open(stored):
    assert_same_answers(bluelight.load_model(stored / "workspace/data/model"), stored)
    assert bluelight.TripModel.load(stored / "trips.json").travel["sps_sp"].d0 == 9471


def test_a_format_1_workspace_answers_and_trains_on(stored, prefect_api):
    folder = stored / "workspace"
    shutil.rmtree(folder / ".bluelight", ignore_errors=True)
    assert_same_answers(bluelight.load_registered(folder), stored)
    assert "version 1 @champion" in run("-w", folder, "status").stdout
    assert bluelight.ingest(folder, [stored / "2024-03.csv.gz"])[-1] == "2024-03"
    outcome = bluelight.train(folder)
    assert (outcome.version, "the champion" in outcome.sentence, "champion" in aliases(folder)) == (2, True, True)
