"""A run asks for its params and its months hundreds of times, and YAML is slow to parse."""

from copy import deepcopy
from functools import lru_cache
from pathlib import Path
from typing import Any

from bluelight.files.yaml_files import read_yaml


def remembered_yaml(path: Path) -> dict[str, Any]:
    """As `read_yaml`, but a file is parsed again only if its bytes have changed."""
    if not path.is_file():
        return read_yaml(path)
    return deepcopy(_parsed(path, path.read_bytes()))


@lru_cache(maxsize=32)
def _parsed(path: Path, _content: bytes) -> dict[str, Any]:
    return read_yaml(path)
