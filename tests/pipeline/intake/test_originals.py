import hashlib
import importlib

import pytest
from pipeline.intake.sending import counted, journey, send

import bluelight
from bluelight.files.yaml_files import read_yaml
from bluelight.pipeline.dag.repo import open_repo
from bluelight.pipeline.intake import originals
from bluelight.pipeline.workspace.folder import Workspace


def test_dvc_restores_a_raw_file_by_the_hash_that_ingest_gave_it(folder, monkeypatch):
    monkeypatch.setattr(originals, "_BLOCK_BYTES", 100)
    send(folder, "march.csv", journey("2024-03-05"))
    content = (folder.parent / "march.csv").read_bytes()
    (stored,) = (folder / "data/raw").glob("*.csv")
    assert read_yaml(stored.with_suffix(".csv.dvc"))["outs"][0]["md5"] == hashlib.md5(content).hexdigest()
    assert hashlib.sha256(content).hexdigest()[:8] in stored.name
    stored.unlink()
    assert send(folder, "again.csv", journey("2024-03-05")) == []
    with open_repo(Workspace(folder)) as repo:
        repo.checkout([str(stored)])
    assert stored.read_bytes() == content


def test_a_raw_file_is_linked_to_the_cache_if_the_user_has_asked_dvc_for_that(folder):
    with open_repo(Workspace(folder)) as repo, repo.config.edit() as config:
        config["cache"]["type"] = "hardlink"
    send(folder, "march.csv", journey("2024-03-05"))
    (stored,) = (folder / "data/raw").glob("*.csv")
    assert stored.stat().st_nlink == 2


@pytest.mark.parametrize("step", ["_twin", "_warn_of_removed_months"], ids=["before filing", "before storing"])
def test_a_file_that_is_still_being_written_is_refused_with_those_beside_it(folder, monkeypatch, step):
    paths = [folder.parent / "march.csv", folder.parent / "april.csv"]
    journey("2024-03-05").to_csv(paths[0], index=False)
    journey("2024-04-05", "2").to_csv(paths[1], index=False)

    def write_more(catalogue, raw, *_):
        if raw.name == "april.csv":
            journey("2024-04-06", "3").to_csv(paths[1], index=False, header=False, mode="a")

    with monkeypatch.context() as patch, pytest.raises(bluelight.InputError, match=r"april\.csv: changed while"):
        patch.setattr(importlib.import_module("bluelight.pipeline.intake.ingest"), step, write_more)
        bluelight.ingest(folder, paths)
    assert not list((folder / "data/raw").glob("*"))
    bluelight.ingest(folder, paths)
    assert counted(folder) == {"2024-03": 8, "2024-04": 16}


def test_a_file_that_is_refused_leaves_no_copy_though_copying_began_beside_reading(folder):
    path = folder.parent / "march.csv"
    journey("2024-03-05").drop(columns="lat").to_csv(path, index=False)
    with pytest.raises(bluelight.InputError, match="lat"):
        bluelight.ingest(folder, [path])
    assert not list((folder / "data/raw").glob("*"))
