"""A run asks for its params and its months hundreds of times, and YAML is slow to parse."""

from copy import deepcopy
from functools import lru_cache
from pathlib import Path
from typing import Any


def remembered_yaml(path: Path) -> dict[str, Any]:
    """As `read_yaml`, but a file is parsed again only if its bytes have changed."""
    content = path.read_bytes() if path.is_file() else None
    return deepcopy(_parsed(path, content))


@lru_cache(maxsize=32)
def _parsed(path: Path, _content: bytes | None) -> dict[str, Any]:
    from bluelight.files.yaml_files import read_yaml  # it imports pandas, which `status` does without

    return read_yaml(path)
