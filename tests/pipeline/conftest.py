import json
import os
import signal
import subprocess
import sys
import tarfile
import uuid

import pytest
from helpers import ROOT

from bluelight.pipeline.workspace.environment import path_with_scripts


@pytest.fixture
def unpack(tmp_path):
    """Unpacks what the release of a format version stored, and gives the folder.

    It holds a synthetic `workspace` trained on two months, a third month to come, and the answers that it gave.
    """

    def unpack_format(version):
        with tarfile.open(ROOT / f"tests/fixtures/format-{version}.tar.xz") as archive:
            archive.extractall(tmp_path, filter="data")
        return tmp_path

    return unpack_format


@pytest.fixture
def sabotage(workspace):
    """Runs commands until they end undisturbed, with kills and full disks at seeded points. It gives the faults."""

    def run_with_faults(*commands, writes_between_faults):
        arguments = [workspace, json.dumps(commands), "1", str(writes_between_faults)]
        command = [sys.executable, ROOT / "tests/pipeline/saboteur.py", *arguments]
        same_order = os.environ | {"PYTHONHASHSEED": "0"}
        finished = subprocess.run(command, env=same_order, capture_output=True, text=True, check=True)
        *struck, last = map(json.loads, finished.stdout.splitlines())
        assert last["status"] == 0, finished.stderr[-3000:]
        assert {attempt["kind"] for attempt in struck} == {"kill", "full disk"}
        assert {attempt["status"] for attempt in struck} <= {-signal.SIGKILL, 0, 1}, struck
        return struck

    return run_with_faults


@pytest.fixture
def git(workspace):
    """Runs git in the workspace, and gives its output."""

    def run_git(*arguments):
        return subprocess.run(["git", *arguments], cwd=workspace, check=True, capture_output=True, text=True).stdout

    run_git("init")
    run_git("config", "user.name", "Tests")
    run_git("config", "user.email", "tests@example.invalid")
    return run_git


@pytest.fixture
def bucket(dvc, monkeypatch):
    """A bucket on a local S3 server, as the workspace's default remote. It gives a reader of all that is there."""
    import boto3
    from moto.server import ThreadedMotoServer

    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.setenv(name, "testing")
    monkeypatch.setenv("AWS_DEFAULT_REGION", "us-east-1")
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.delenv("AWS_PROFILE", raising=False)
    server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    url = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    name = f"bucket-{uuid.uuid4().hex}"
    created = boto3.resource("s3", endpoint_url=url).create_bucket(Bucket=name)
    dvc("remote", "add", "-d", "store", f"s3://{name}/bluelight")
    dvc("remote", "modify", "store", "endpointurl", url)
    yield lambda: {entry.key: entry.get()["Body"].read() for entry in created.objects.all()}
    server.stop()


@pytest.fixture
def dvc(workspace):
    """Runs DVC's own command in the workspace, and gives its output."""
    variables = {"PATH": path_with_scripts(), "DVC_SITE_CACHE_DIR": str(workspace / ".bluelight/dvc")}

    def run_dvc(*arguments):
        command = [sys.executable, "-m", "dvc", *map(str, arguments)]
        return subprocess.run(
            command, cwd=workspace, env=os.environ | variables, check=True, capture_output=True, text=True
        ).stdout

    return run_dvc
