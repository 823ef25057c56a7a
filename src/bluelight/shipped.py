"""The files at the top of the repository that also ship in the wheel."""

from pathlib import Path


def shipped(name: str) -> Path:
    """The path of `dvc.yaml`, `params.yaml`, `expectations` or `flows`."""
    package = Path(__file__).resolve().parent
    in_wheel = package / "_shipped"
    checkout = package.parents[1]
    return (in_wheel if in_wheel.is_dir() else checkout) / name
