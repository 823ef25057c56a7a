"""After each fault the champion still answers, nothing is half written, and the next run carries on."""

import os
import resource
import shutil
import signal
import subprocess
import sys
import threading
import time

import filelock
import pandas as pd
import pytest
from helpers import ROOT, aliases, free_port, model_bytes, registry, run, start

import bluelight
from bluelight.pipeline.intake.inbox import settled_files

# For each line read, a fork trains and is killed just before a file whose path holds that line is put in place.
KILLER = """
import os, pathlib, signal, sys
import bluelight, forking
forking.prepare_to_fork()
replace = pathlib.Path.replace
for point in sys.stdin:
    def die_or_replace(self, target):
        if point.strip() in str(target):
            os.kill(os.getpid(), signal.SIGKILL)
        return replace(self, target)
    if os.fork() == 0:
        pathlib.Path.replace = die_or_replace
        bluelight.train(sys.argv[1])
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""
KILL_POINTS = [
    "data/catalogue.json",
    "data/network.npz",
    "data/valid/2024-03",
    "data/funnel/2024-03.clean",
    "data/matched/2024-03",
    "data/held_out",
    "data/trials.csv",
    "data/model",
    "data/scores.json",
    "recipe/dvc.lock",
    ".bluelight/champion.json",
]


def answers(folder, city, model="champion"):
    return bluelight.load_registered(folder, model).predict(city.queries)


def half_written_files(workspace):
    return [*(workspace / "data").rglob(".partial-*"), *(workspace / "data").rglob("*.tmp")]


def make_the_network_stale(workspace):
    (workspace / "data/network.npz").unlink()
    shutil.rmtree(workspace / ".dvc/cache/runs")
    lock = workspace / "dvc.lock"
    lock.write_text(lock.read_text().replace("bluelight stage network", "older command"))


def limit_file_size():
    """The system then refuses large writes, as it does on a full disk."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))


def test_a_kill_at_every_stage(workspace, city):
    before = answers(workspace, city)
    (workspace / "inbox").mkdir()
    shutil.copy(city.logs[2], workspace / "inbox")
    make_the_network_stale(workspace)
    command = [sys.executable, "-c", KILLER, workspace]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with subprocess.Popen(command, cwd=ROOT / "tests/pipeline", **pipes) as killer:
        for point in KILL_POINTS:
            print(point, file=killer.stdin)
            assert int(killer.stdout.readline()) == -signal.SIGKILL, point
            # The last kill comes after the alias has moved.
            old_champion = 1 if point == KILL_POINTS[-1] else "champion"
            pd.testing.assert_frame_equal(answers(workspace, city, old_champion), before)
    outcome = bluelight.train(workspace)
    assert outcome.verdict == "promoted"
    assert outcome.version == 2
    assert aliases(workspace) == {"champion": 2}
    assert not half_written_files(workspace)
    with registry(workspace) as models:
        assert len(models.versions()) == 2
        assert not models.client.search_runs(["1"], "attributes.status = 'RUNNING'")
    assert bluelight.reproduce(workspace, "2", workspace.parent / "unbroken") == {}


def test_kills_and_full_disks_at_seeded_points_end_at_the_same_model(workspace, city, sabotage, tmp_path):
    undisturbed = shutil.copytree(workspace, tmp_path / "undisturbed")
    bluelight.ingest(undisturbed, city.logs[2:])
    expected = bluelight.train(undisturbed)

    assert len(sabotage(["ingest", str(city.logs[2])], ["train"], writes_between_faults=14)) >= 20
    assert model_bytes(workspace) == model_bytes(undisturbed)
    pd.testing.assert_frame_equal(answers(workspace, city), answers(undisturbed, city))
    assert aliases(workspace) == {"champion": expected.version}
    assert not half_written_files(workspace)
    assert bluelight.reproduce(workspace, "champion", tmp_path / "again") == {}


def test_a_full_disk_and_then_two_trains_at_once(workspace, city):
    before = answers(workspace, city)
    bluelight.ingest(workspace, city.logs[2:])
    full = start(workspace, "train", preexec_fn=limit_file_size)
    output, _ = full.communicate()
    assert full.returncode == 1, output
    assert "error: " in output
    assert "Traceback" not in output
    assert not half_written_files(workspace)
    pd.testing.assert_frame_equal(answers(workspace, city), before)

    with filelock.FileLock(workspace / ".bluelight/lock"):  # so that they are sure to meet
        trains = [start(workspace, "train") for _ in range(2)]
        assert all("waiting for it to finish" in train.stdout.readline() for train in trains)
    outputs = [train.communicate()[0] for train in trains]
    assert len([output for output in outputs if "Nothing new" in output]) == 1, outputs
    assert [train.returncode for train in trains] == [0, 0]
    assert aliases(workspace) == {"champion": 2}


def test_an_unreachable_tracking_server_a_corrupt_file_and_a_moved_workspace(workspace, webhook, city, monkeypatch):
    before = answers(workspace, city)
    (workspace / "inbox").mkdir()
    shutil.copy(city.logs[2], workspace / "inbox")
    (workspace / "inbox/april.csv.gz").write_bytes(b"\x1f\x8b broken")
    with monkeypatch.context() as patch:
        patch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{free_port()}")
        patch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
        result = run("-w", workspace, "train")
        assert result.exit_code == 1
        assert "does not answer" in result.stderr
        pd.testing.assert_frame_equal(answers(workspace, city), before)
    rejection, failure = webhook
    assert "april.csv.gz was rejected" in rejection["text"]
    assert "april.csv.gz was rejected" not in failure["text"]
    assert "damaged" in (workspace / "inbox/rejected/april.csv.gz.reason.txt").read_text()

    moved = workspace.rename(workspace.with_name("moved & renamed é"))
    shutil.rmtree(moved / ".bluelight")
    pd.testing.assert_frame_equal(answers(moved, city), before)
    (moved / "data/months/2024-01.parquet").write_bytes(b"damaged")
    (moved / "data/matched/2024-01/legs.parquet").write_bytes(b"damaged")
    assert bluelight.train(moved).verdict == "promoted"
    assert not workspace.exists()


def test_files_still_being_written_stay_in_the_inbox(tmp_path):
    for name in ("done.csv", "growing.csv", "upload.csv.part", ".hidden.csv"):
        (tmp_path / name).write_text("rows")
    os.utime(tmp_path / "growing.csv", (0, 0))
    stop = threading.Event()

    def keep_writing():
        while not stop.is_set():
            with (tmp_path / "growing.csv").open("a") as stream:
                stream.write("more")
            time.sleep(0.01)

    threading.Thread(target=keep_writing).start()
    try:
        assert [path.name for path in settled_files(tmp_path, settle_s=1.5)] == ["done.csv"]
    finally:
        stop.set()


@pytest.mark.parametrize(
    "arguments", [["promote", "7"], ["predict", "missing.csv"], ["train", "--set", "seed"], ["reproduce", "0" * 32]]
)
def test_bad_requests_exit_2_with_one_message(workspace, arguments):
    result = run("-w", workspace, *arguments)
    assert result.exit_code == 2
    assert result.stderr.count("\n") == 1
    assert result.stderr.startswith("error: ")
