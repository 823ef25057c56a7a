"""Reading MLflow's store directly gives what MLflow itself says."""

import shutil
import subprocess
import sys

import pytest
from helpers import edit_params, registry, run

import bluelight
from bluelight.pipeline.tracking import listing
from bluelight.pipeline.tracking.listing import ask_mlflow, list_versions
from bluelight.pipeline.tracking.registry import load_numbered
from bluelight.pipeline.workspace.folder import Workspace


@pytest.fixture
def folder(unpack):
    return unpack(3) / "workspace"


def assert_as_mlflow_says(folder):
    direct = list_versions(Workspace(folder), "bluelight")
    with registry(folder) as models:
        asked = ask_mlflow(models.client, models.name)
    assert direct.folders, "the store was not read directly"
    assert direct.versions == asked.versions
    assert list(direct.aliases.items()) == list(asked.aliases.items())


def test_after_a_promotion_a_rollback_and_changes_made_in_mlflow(folder):
    assert_as_mlflow_says(folder)
    with registry(folder) as models:
        first = models.find(1)
        for run_id in (first.run_id, None, first.run_id):
            models.client.create_model_version(models.name, first.source, run_id)
        models.client.create_registered_model("another")
        models.client.create_model_version("another", first.source, first.run_id, {"verdict": "refused"})
        models.client.set_registered_model_alias("another", "champion", "1")
    bluelight.promote(folder, 2)
    assert_as_mlflow_says(folder)
    assert load_numbered(folder, "champion")[1] == 2

    bluelight.rollback(folder)
    assert_as_mlflow_says(folder)
    assert load_numbered(folder, "champion")[1] == 1

    with registry(folder) as models:
        models.client.set_registered_model_alias(models.name, "champion", "4")
        models.client.set_registered_model_alias(models.name, "best-yet", "4")
        models.client.delete_model_version(models.name, "2")
    assert_as_mlflow_says(folder)
    assert load_numbered(folder, "champion")[1] == 4
    assert "version 4 @best-yet @champion" in run("-w", folder, "status").stdout
    with pytest.raises(bluelight.InputError, match="there is no model 2"):
        load_numbered(folder, 2)


def test_a_store_of_another_schema_is_left_to_mlflow(folder, monkeypatch):
    direct = list_versions(Workspace(folder), "bluelight")
    monkeypatch.setattr(listing, "_KNOWN_SCHEMA", "another")
    assert list_versions(Workspace(folder), "bluelight") == direct._replace(folders={})
    assert bluelight.load_registered(folder).trained_until_s


def modules_after(statement, folder):
    script = f"import sys, bluelight.cli\n{statement}\nprint(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script, folder], text=True).split())


def test_a_model_is_loaded_from_a_moved_store_without_mlflow(folder):
    shutil.rmtree(folder / ".bluelight", ignore_errors=True)
    assert "mlflow" not in modules_after("assert bluelight.load_registered(sys.argv[1]).trained_until_s", folder)


def test_status_imports_nothing_heavy_and_still_sees_a_mistake_in_any_param(folder):
    (folder / ".bluelight").mkdir(exist_ok=True)
    run("-w", folder, "status")
    status = "bluelight.cli.main(['-w', sys.argv[1], 'status'], standalone_mode=False)"
    assert not {"mlflow", "numpy", "pandas", "numba"} & modules_after(status, folder)

    edit_params(folder, timezone="Europe/Paris")
    assert "(Europe/Paris)" in run("-w", folder, "status").stdout
    edit_params(folder, tuning={"evaluations": "many"})
    assert "tuning.evaluations" in run("-w", folder, "status").stderr
