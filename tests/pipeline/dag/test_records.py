"""The quick reading and writing of DVC's YAML, against DVC's own."""

from pathlib import Path

import pytest
from dvc.utils.serialize import YAMLFileCorruptedError, load_yaml

from bluelight.pipeline.dag.records import parsing_each_text_once, record_in_lock
from bluelight.pipeline.dag.repo import open_repo
from bluelight.pipeline.workspace.folder import Workspace

LOCK = "schema: '2.0'\nstages:\n  a@2024-01:\n    cmd: one\n    params: &both\n      - on\n      - 1e3\n"


@pytest.mark.parametrize(
    "text",
    [
        "",
        LOCK,
        f"{LOCK}  b:\n    cmd: two\n      lines\n",
        f"{LOCK}  b:\n    params: *both\n",
        f"{LOCK}  b:\n    cmd: |\n      two\n\n      lines\n",
        f"{LOCK}  'odd name':\n    cmd: two\n",
        f"{LOCK}datasets:\n- name: rows\n",
    ],
)
def test_a_text_is_read_as_dvc_reads_it_however_often(text, tmp_path):
    path = tmp_path / "dvc.lock"
    path.write_text(text)
    plain = load_yaml(path)
    with parsing_each_text_once():
        for _ in range(2):
            quick = load_yaml(path)
            assert quick == plain
            quick.get("stages", {}).get("a@2024-01", {}).clear()  # DVC may change what it is given


@pytest.mark.parametrize("ending", ["  b:\n    cmd: [\n", "  a@2024-01:\n    cmd: twice\n"])
def test_a_mistake_gets_dvcs_own_error(ending, tmp_path):
    path = tmp_path / "dvc.lock"
    path.write_text(LOCK + ending)
    with parsing_each_text_once(), pytest.raises(YAMLFileCorruptedError):
        load_yaml(path)


def test_a_lock_has_the_bytes_that_dvc_would_write(unpack):
    with open_repo(Workspace(unpack(3) / "workspace")) as repo:
        stages = [stage for stage in repo.index.stages if stage.cmd][:5]
        lock = Path("dvc.lock")
        written = []
        for record in (record_in_lock, lambda stage: stage.dump(update_pipeline=False)):
            lock.unlink()
            for number, stage in enumerate([*stages, stages[1]]):
                stage.cmd = f"command {number}"
                record(stage)
            written.append(lock.read_bytes())
    assert written[0] == written[1]
    assert b"command 5" in written[0]
