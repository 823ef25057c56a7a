"""Save a dataclass of arrays, numbers and more such dataclasses as one .npz file, keyed by the names of the fields."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, get_args

import numpy as np

Arrays = dict[str, np.ndarray]


def save_record(record: Any, path: Path) -> None:
    np.savez(path, **dict(_flatten(record, prefix="")))


def load_record(kind: Any, path: Path, *, upgrade: Callable[[Arrays], Arrays] = dict) -> Any:
    """`upgrade` supplies the arrays that an older file lacks."""
    with np.load(path) as saved:
        return _build(kind, upgrade(dict(saved)), prefix="")


def _flatten(record: Any, *, prefix: str) -> Iterator[tuple[str, Any]]:
    for field in fields(record):
        value = getattr(record, field.name)
        if is_dataclass(value):
            yield from _flatten(value, prefix=f"{prefix}{field.name}.")
        elif value is not None:
            yield prefix + field.name, value


def _build(kind: Any, arrays: Mapping[str, np.ndarray], *, prefix: str) -> Any:
    values = {}
    for field in fields(kind):
        key = prefix + field.name
        if is_dataclass(field.type):
            values[field.name] = _build(field.type, arrays, prefix=f"{key}.")
        elif optional_kinds := [option for option in get_args(field.type) if is_dataclass(option)]:
            is_saved = any(name.startswith(f"{key}.") for name in arrays)
            values[field.name] = _build(optional_kinds[0], arrays, prefix=f"{key}.") if is_saved else None
        else:
            values[field.name] = arrays[key] if arrays[key].ndim else arrays[key].item()
    return kind(**values)
