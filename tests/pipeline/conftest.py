import os
import subprocess
import sys
import tarfile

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
def dvc(workspace):
    """Runs DVC's own command in the workspace, and gives its output."""
    environment = os.environ | {"PATH": path_with_scripts(), "DVC_SITE_CACHE_DIR": str(workspace / ".bluelight/dvc")}

    def run_dvc(*arguments):
        command = [sys.executable, "-m", "dvc", *map(str, arguments)]
        return subprocess.run(
            command, cwd=workspace, env=environment, check=True, capture_output=True, text=True
        ).stdout

    return run_dvc
