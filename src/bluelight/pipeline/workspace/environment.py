"""The environment in which DVC, MLflow and child processes run."""

import os
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def path_with_scripts() -> str:
    """PATH with this environment's commands first, whether or not it was activated."""
    folders = [sysconfig.get_path("scripts"), str(Path(sys.executable).parent), os.environ.get("PATH", "")]
    return os.pathsep.join(folders)


@contextmanager
def environment(**variables: str | None) -> Iterator[None]:
    """Set variables, or with None remove them, and put them back afterwards."""
    before = {name: os.environ.get(name) for name in variables}
    _assign(variables)
    try:
        yield
    finally:
        _assign(before)


def _assign(variables: dict[str, str | None]) -> None:
    for name, value in variables.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
