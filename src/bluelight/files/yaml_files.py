"""Read YAML as DVC does, by version 1.2, in which `on` and `no` are text."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import YAMLError

from bluelight.errors import InputError
from bluelight.files.archives import require_file
from bluelight.files.atomic import write_text
from bluelight.files.text import read_utf8

_PADDED = re.compile(r"0\d+")


class _Constructor(SafeConstructor):
    def construct_code_or_int(self, node: Any) -> Any:
        """A code such as 010 keeps its zeros. A setting that is a number still reads it as ten."""
        return node.value if _PADDED.fullmatch(node.value) else self.construct_yaml_int(node)


_Constructor.add_constructor("tag:yaml.org,2002:int", _Constructor.construct_code_or_int)


def parse_yaml(text: str | bytes) -> Any:
    """Raises YAMLError."""
    yaml = YAML(typ="safe", pure=True)
    yaml.Constructor = _Constructor
    return yaml.load(text)


def read_yaml(path: Path) -> dict[str, Any]:
    require_file(path)
    try:
        content = parse_yaml(read_utf8(path)) or {}
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}" if mark else ""
        problem, _, _ = str(getattr(error, "problem", error)).partition(" with value ")  # which may be a secret
        fix = "Give each key once" if "duplicate key" in problem else "Check the indentation"
        raise InputError(f"{path}{place}: not valid YAML ({problem}). {fix}.") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: should hold keys and values, such as `seed: 0`.")
    return content


def quote_mixed_keys(path: Path) -> None:
    """DVC sorts keys, and fails where some are numbers and some are text. Nothing else in the file changes."""
    text = read_utf8(path).decode()
    keys = list(_numbers_among_text(YAML(typ="safe", pure=True).compose(text)))
    for key in sorted(keys, key=lambda node: node.start_mark.index, reverse=True):
        text = f'{text[: key.start_mark.index]}"{key.value}"{text[key.end_mark.index :]}'
    if keys:
        write_text(path, text)


def _numbers_among_text(node: Any) -> Iterator[Any]:
    if node is None or node.id != "mapping":
        return
    numbers = [key for key, _ in node.value if str(key.tag).endswith((":int", ":float"))]
    if len(numbers) < len(node.value):
        yield from numbers
    for _, value in node.value:
        yield from _numbers_among_text(value)
