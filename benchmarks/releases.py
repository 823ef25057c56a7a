"""The last release, to be run beside this one on the same installed packages."""

import subprocess
from pathlib import Path

LAST_RELEASE = "1c23e55"
ROOT = Path(__file__).parents[1]


def unpack_last_release(folder):
    archive = subprocess.run(["git", "archive", LAST_RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder
