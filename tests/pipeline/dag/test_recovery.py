import numpy as np
import pytest

import bluelight
from bluelight.pipeline.dag.repo import open_repo, plan_stages, recover
from bluelight.pipeline.workspace.folder import Workspace


@pytest.mark.parametrize("name", ["dvc.lock", "data/roads.dvc", "data/months/2024-01.parquet.dvc", ".dvc/tmp/rwlock"])
def test_dvc_works_again_wherever_its_record_was_cut(unpack, name):
    workspace = Workspace.open(unpack(3) / "workspace")
    record = workspace.root / name
    record.parent.mkdir(exist_ok=True)
    whole = record.read_bytes() if record.exists() else b'{"read": {}, "write": {}}'
    for length in [0, len(whole) - 3, *np.random.default_rng(0).integers(len(whole), size=2)]:
        record.write_bytes(whole[:length])
        recover(workspace)
        plan_stages(workspace)  # DVC raises if it cannot read a record
        with open_repo(workspace) as repo, repo.lock:
            repo.stage.get_target("network").changed()  # this takes the rwlock
        if name.endswith(".dvc"):
            assert record.read_bytes() == whole


def test_ingest_recovers_too(unpack):
    stored = unpack(3)
    (stored / "workspace/dvc.lock").write_text("schema: '2.0'\nstages:\n  network:\n    cm")
    assert "2024-03" in bluelight.ingest(stored / "workspace", [stored / "2024-03.csv.gz"])


def test_sound_records_are_left_alone(unpack, caplog):
    workspace = Workspace.open(unpack(3) / "workspace")
    before = (workspace.root / "dvc.lock").read_bytes()
    recover(workspace)
    assert (workspace.root / "dvc.lock").read_bytes() == before
    assert not caplog.text


def test_a_database_that_cannot_be_written_is_an_error_and_not_a_hang(unpack):
    workspace = Workspace.open(unpack(3) / "workspace")
    with pytest.raises(bluelight.RunError, match="Is the disk full"), open_repo(workspace) as repo:
        repo.state.links._sql("PRAGMA query_only = ON")
        repo.state.links["a file"] = 1
