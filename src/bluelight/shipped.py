"""The files at the top of the repository that also ship in the wheel."""

from pathlib import Path


def shipped(name: str) -> Path:
    """The path of `dvc.yaml`, `params.yaml`, `expectations` or `flows`."""
    package = Path(__file__).resolve().parent
    return package / "_shipped" / name if (package / "_shipped").is_dir() else package.parents[1] / name
