"""Read and write DVC's YAML at a cost that does not grow with the months.

DVC parses params.yaml several times for each stage, and parses and writes the whole of dvc.lock to record one stage.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import lru_cache
from pathlib import Path
from typing import Any

from bluelight.files.atomic import write_text
from bluelight.files.yaml_files import read_yaml

_LOCK_HEADING = "schema: '2.0'\nstages:\n"
_LOCK_ENTRY = re.compile(r"^(  ([\w@.-]+):\n(?:    .*\n)+)", re.MULTILINE)


@contextmanager
def parsing_each_text_once() -> Iterator[None]:
    from dvc.utils import strictyaml
    from dvc.utils.serialize import _yaml

    modules: list[Any] = [strictyaml, _yaml]
    parse_plainly = _yaml.parse_yaml

    def parse(text: str, path: str, typ: str = "safe") -> Any:
        # An editable copy, which keeps comments, is rare. So is a mistake, which DVC must report in its own way.
        content = _parse_remembering(text) if typ == "safe" else None
        return parse_plainly(text, path, typ) if content is None else deepcopy(content)

    for module in modules:
        module.parse_yaml = parse
    try:
        yield
    finally:
        for module in modules:
            module.parse_yaml = parse_plainly


def _parse_remembering(text: str) -> Any:
    """None if it cannot be parsed. A lock is parsed a stage at a time, since a change leaves most as they were."""
    entries = _lock_entries(text)
    if not entries:
        return _parse(text)
    stages = [_parse(entry) for entry in entries.values()]
    if None in stages:
        return None
    return {"schema": "2.0", "stages": {name: record for stage in stages for name, record in stage.items()}}


@lru_cache(maxsize=1024)
def _parse(text: str) -> Any:
    from dvc.utils.serialize import loads_yaml
    from ruamel.yaml.error import YAMLError

    try:
        return loads_yaml(text)
    except YAMLError:
        return None


def _lock_entries(text: str) -> dict[str, str]:
    """By stage, its lines. Empty unless the text is a lock as DVC lays it out, with nothing but stages."""
    entries = {name: lines for lines, name in _LOCK_ENTRY.findall(text)}
    return entries if _LOCK_HEADING + "".join(entries.values()) == text else {}


def read_lock(path: Path) -> Any:
    return deepcopy(_parse_remembering(path.read_text(encoding="utf-8"))) or read_yaml(path)


def record_in_lock(stage: Any) -> None:
    """As `stage.dump` does, but the other stages' lines are kept as they are, and the write is atomic."""
    from dvc.stage.serialize import to_lockfile
    from dvc.utils.serialize import dumps_yaml

    lock = Path(stage.path).with_suffix(".lock")
    entries = _lock_entries(lock.read_text(encoding="utf-8")) if lock.exists() else {}
    if not entries:
        stage.dump(update_pipeline=False)
        return
    entries[stage.name] = dumps_yaml({"stages": to_lockfile(stage)}).removeprefix("stages:\n")
    write_text(lock, _LOCK_HEADING + "".join(entries.values()))
