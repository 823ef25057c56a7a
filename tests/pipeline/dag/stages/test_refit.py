from dataclasses import replace

import numpy as np
import pytest

import bluelight
from bluelight.files.atomic import read_json
from bluelight.matching.drives import Drives
from bluelight.models import training
from bluelight.pipeline.dag.stages.refit import refit
from bluelight.pipeline.workspace.folder import Workspace


@pytest.fixture
def stored(unpack):
    return Workspace.open(unpack(3) / "workspace")


def change_held_out(workspace, change):
    drives = change(Drives.load(workspace.held_out_folder))
    drives.save(workspace.held_out_folder)


def three_times_as_slow(drives):
    journeys = drives.journeys.assign(actual_s=3 * drives.journeys.actual_s)
    return replace(drives, journeys=journeys, seconds=3 * drives.seconds)


def trained_until_s(folder):
    return bluelight.load_model(folder).trained_until_s


@pytest.mark.parametrize("max_update_share", [0, 1])
def test_a_newest_month_that_would_move_every_eta_is_held_back_and_the_run_says_so(
    stored, caplog, monkeypatch, max_update_share
):
    monkeypatch.setattr(training, "_JOURNEYS_FOR_AN_UPDATE", 1)
    change_held_out(stored, three_times_as_slow)
    refit(stored, stored.params({"training.max_update_share": max_update_share}))
    record = read_json(stored.refit_record_file)
    assert "would move its ETAs by" in record["held_back"]
    assert record["held_back"] in caplog.text
    assert record["trained_on"] == record["scored_model_trained_on"]
    assert trained_until_s(stored.registered_model_folder) == trained_until_s(stored.model_folder)

    refit(stored, stored.params({"training.max_refit_shift": 9}))
    assert "held_back" not in read_json(stored.refit_record_file)
    assert trained_until_s(stored.registered_model_folder) > trained_until_s(stored.model_folder)


def test_a_month_that_is_small_beside_the_others_updates_the_scored_model(stored, monkeypatch):
    def keeps_its_route_costs(settings):
        refit(stored, stored.params(settings))
        scored, registered = map(bluelight.load_model, (stored.model_folder, stored.registered_model_folder))
        assert registered.trained_until_s > scored.trained_until_s
        return np.array_equal(registered.learned.costs.link, scored.learned.costs.link)

    monkeypatch.setattr(training, "_JOURNEYS_FOR_AN_UPDATE", 1)
    assert not keeps_its_route_costs({})
    assert keeps_its_route_costs({"training.max_update_share": 0.9})


def test_refitting_can_be_switched_off(stored):
    refit(stored, stored.params({"training.refit": False}))
    assert trained_until_s(stored.registered_model_folder) == trained_until_s(stored.model_folder)


def test_a_vehicle_type_that_is_new_this_month_is_learned(stored):
    def with_motorbikes(drives):
        journeys = drives.journeys.astype({"vehicle_type": str})
        journeys.loc[::5, "vehicle_type"] = "MRU"
        return replace(drives, journeys=journeys)

    change_held_out(stored, with_motorbikes)
    refit(stored, stored.params())
    known = bluelight.load_model(stored.model_folder).vehicles
    assert bluelight.load_model(stored.registered_model_folder).vehicles == (*known, "MRU")
