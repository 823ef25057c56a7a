"""The environment in which DVC, MLflow and child processes run."""

import os
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def path_with_scripts() -> str:
    """PATH with this environment's commands first, whether or not it was activated."""
    return os.pathsep.join(
        [sysconfig.get_path("scripts"), str(Path(sys.executable).parent), os.environ.get("PATH", "")]
    )


@contextmanager
def environment(**variables: str | None) -> Iterator[None]:
    """Set variables, or with None remove them, and put them back afterwards."""

    def assign(values: dict[str, str | None]) -> None:
        for name, value in values.items():
            os.environ.pop(name, None)
            if value is not None:
                os.environ[name] = value

    before = {name: os.environ.get(name) for name in variables}
    assign(variables)
    try:
        yield
    finally:
        assign(before)
