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


def quote_for_dvc(path: Path) -> None:
    """Quote what DVC would misread. Nothing else in the file changes.

    It fails to sort keys of which only some are numbers, and `dvc exp run` would write the code 010 back as 10.
    """
    text = read_utf8(path).decode()
    misread = {node.start_mark.index: node for node in _misread(YAML(typ="safe", pure=True).compose(text))}
    for _, node in sorted(misread.items(), reverse=True):
        end = node.end_mark.index
        text = f'{text[: end - len(node.value)]}"{node.value}"{text[end:]}'
    if misread:
        write_text(path, text)


def _misread(node: Any) -> Iterator[Any]:
    if node is None:
        return
    if node.id == "scalar":
        if _is_number(node) and _PADDED.fullmatch(node.value):
            yield node
    elif node.id == "sequence":
        for item in node.value:
            yield from _misread(item)
    else:
        has_text_keys = not all(_is_number(key) and not _PADDED.fullmatch(key.value) for key, _ in node.value)
        for key, value in node.value:
            if has_text_keys and _is_number(key):
                yield key
            yield from _misread(value)


def _is_number(node: Any) -> bool:
    return str(node.tag).endswith((":int", ":float"))
