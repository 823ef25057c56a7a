"""The files that ship with the package and are not its code."""

from pathlib import Path


def shipped(name: str) -> Path:
    """The default `dvc.yaml`, `params.yaml` or `expectations`.

    The checkout has copies of its own, since it is a workspace too, and its user may edit them.
    """
    return Path(__file__).resolve().parent / "defaults" / name


def flows_folder() -> Path:
    package = Path(__file__).resolve().parent
    in_wheel = package / "_shipped" / "flows"
    return in_wheel if in_wheel.is_dir() else package.parents[1] / "flows"
