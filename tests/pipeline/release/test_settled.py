"""A `train` with nothing new does without the flow, but never when the flow would have had work to do."""

import os
import shutil
import subprocess
import sys
import time

import pytest
from helpers import edit_params, free_port, registry, run

import bluelight
from bluelight.pipeline.launch import flows
from bluelight.pipeline.release import settled
from bluelight.pipeline.release.last_run import last_run, record_run
from bluelight.pipeline.workspace import operating
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.operating import params_hash


def is_settled(folder):
    return settled.finish_if_settled(Workspace.open(folder), promote=False) is not None


def settle(folder, outcome, params_at_start=None):
    """As the flow does at its end. A copy of a workspace is not settled until then."""
    workspace = Workspace.open(folder)
    settled.record_settled(workspace, outcome, "", params_at_start=params_at_start or params_hash(workspace))


def append(path, text="\n"):
    path.parent.mkdir(exist_ok=True)
    with path.open("a") as stream:
        stream.write(text)


def damage_unnoticeably(path):
    """Its size and its mtime stay the same."""
    before = path.stat()
    path.write_bytes(path.read_bytes()[::-1])
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def forget_the_action(folder):
    """As a run leaves it that is killed between the verdict and carrying it out."""
    with registry(folder) as models:
        models.client.delete_model_version_tag(models.name, "1", "action")


def delete_the_version(folder):
    """As a run leaves it that is killed between its last stage and registering."""
    with registry(folder) as models:
        models.client.delete_model_version(models.name, "1")


CHANGES = {
    "a file in the inbox": lambda folder: append(folder / "inbox/march.csv"),
    "a param": lambda folder: edit_params(folder, seed=5),
    "a param that only the gate reads": lambda folder: edit_params(folder, gate={"min_journeys": 7}),
    "an edited suite": lambda folder: append(next((folder / "expectations").glob("*.json"))),
    "a new suite": lambda folder: append(folder / "expectations/own.json", "{}"),
    "dvc.yaml": lambda folder: append(folder / "dvc.yaml"),
    "stages in another folder": lambda folder: append(folder / "own/dvc.yaml"),
    "a new remote": lambda folder: append(folder / ".dvc/config.local", "[core]\nremote = store\n"),
    "git": lambda folder: (folder / ".git").mkdir(),
    "a damaged month": lambda folder: damage_unnoticeably(folder / "data/months/2024-01.parquet"),
    "a lost output": lambda folder: (folder / "data/trials.csv").unlink(),
    "a lost lock": lambda folder: (folder / "dvc.lock").unlink(),
    "a lost cache": lambda folder: shutil.rmtree(folder / ".dvc/cache/files"),
    "a lost store": lambda folder: shutil.rmtree(folder / "mlruns"),
    "a verdict that was not carried out": forget_the_action,
    "a model that was not registered": delete_the_version,
    "a damaged record": lambda folder: (folder / ".bluelight/settled.json").write_text("{"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_leads_to_the_flow(workspace, first_run, change):
    settle(workspace, first_run[1])
    assert is_settled(workspace)
    CHANGES[change](workspace)
    assert not is_settled(workspace)


def test_so_does_a_copy_new_code_another_store_or_the_turn_of_a_month(workspace, first_run, tmp_path, monkeypatch):
    edit_params(workspace, retention={"months": 1200})
    settle(workspace, first_run[1])
    assert not is_settled(shutil.copytree(workspace, tmp_path / "copy"))
    with monkeypatch.context() as patch:
        patch.setattr(operating, "code_hash", lambda name: "of a later release")
        assert not is_settled(workspace)
    with monkeypatch.context() as patch:
        patch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{free_port()}")
        patch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
        assert not is_settled(workspace)
    with monkeypatch.context() as patch:
        next_month = time.gmtime(time.time() + 32 * 86400)
        patch.setattr(time, "gmtime", lambda: next_month)
        assert not is_settled(workspace)
    assert is_settled(workspace)


def test_an_edit_during_the_run_leaves_it_unsettled(workspace, first_run):
    at_start = params_hash(Workspace(workspace))
    edit_params(workspace, gate={"min_journeys": 7})
    settle(workspace, first_run[1], at_start)
    assert not is_settled(workspace)

    append(next((workspace / "expectations").glob("*.json")))
    settle(workspace, first_run[1])
    assert not is_settled(workspace)


def test_a_users_own_stage_is_watched(workspace):
    append(workspace / "notes.txt")
    append(
        workspace / "dvc.yaml",
        "\n  own:\n    cmd: cp notes.txt copy.txt\n    deps: [notes.txt]\n    outs: [copy.txt]\n",
    )
    assert bluelight.train(workspace).verdict == "unchanged"
    assert (workspace / "copy.txt").exists()
    assert is_settled(workspace)
    append(workspace / "notes.txt", "more")
    assert not is_settled(workspace)


def test_it_says_alerts_and_records_what_the_flow_does(workspace, webhook, monkeypatch):
    by_the_flow = run("-w", workspace, "train")
    record_run(Workspace(workspace), failure="It broke.")
    monkeypatch.setattr(flows, "load_flow", None)  # so that the flow cannot run
    without = run("-w", workspace, "train")
    assert "Nothing new" in without.stdout
    assert without.stdout == by_the_flow.stdout
    funnel = by_the_flow.stderr.removeprefix("Starting the flow\n").partition("Judging")[0]
    assert "journeys" in funnel
    assert without.stderr.startswith(funnel)
    assert [message["event"] for message in webhook] == ["silence", "silence"]
    assert webhook[0] == webhook[1]
    recorded = last_run(Workspace(workspace))
    assert recorded.silence
    assert not recorded.failure

    assert bluelight.train(workspace, promote=False).verdict == "unchanged"
    assert last_run(Workspace(workspace)) == recorded
    assert len(webhook) == 2


def test_it_imports_none_of_the_heavy_tools(workspace, first_run):
    settle(workspace, first_run[1])
    heavy = "{'prefect', 'mlflow', 'dvc', 'numba', 'scipy'} & set(sys.modules)"
    script = f"import sys, bluelight; print(bluelight.train(sys.argv[1]).verdict, sorted({heavy}))"
    assert subprocess.check_output([sys.executable, "-c", script, workspace], text=True) == "unchanged []\n"


def test_a_remote_is_filled_again_and_one_that_fails_is_reported(workspace, tmp_path):
    remote = tmp_path / "remote"
    append(workspace / ".dvc/config.local", f"[core]\nremote = store\n['remote \"store\"']\nurl = {remote}\n")
    bluelight.train(workspace)
    pushed = sorted(remote.rglob("*"))
    shutil.rmtree(remote)
    assert is_settled(workspace)
    assert sorted(remote.rglob("*")) == pushed

    shutil.rmtree(remote)
    remote.write_text("a file, in which nothing can be stored")
    for _ in range(2):
        with pytest.raises(bluelight.RunError, match="not backed up"):
            bluelight.train(workspace)


def test_a_purge_that_is_due_is_tried_and_reported_by_every_run(workspace):
    edit_params(workspace, retention={"months": 1})
    assert "every month is past retention.months" in run("-w", workspace, "train").stderr
    assert not is_settled(workspace)


def test_an_undecided_version_waits_for_new_settings_or_journeys(workspace, city):
    edit_params(workspace, gate={"min_journeys": 300, "margin": 0.3}, best={"pooling_s": 130})
    assert bluelight.train(workspace).verdict == "undecided"
    assert is_settled(workspace)
    edit_params(workspace, gate={"min_journeys": 50})
    assert bluelight.train(workspace).verdict == "promoted"
    assert is_settled(workspace)
    bluelight.ingest(workspace, city.logs[2:])
    assert not is_settled(workspace)
