"""The closures that are in force, by name. They are shapes and not links, so that they outlast a change of roads."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import shapely
from filelock import FileLock

from bluelight.errors import InputError
from bluelight.files.atomic import read_json, write_json
from bluelight.models.closure import Closure

Closures = dict[str, dict[str, Any]]  # each has a `geometry` in GeoJSON, and a `note`


class ClosureStore:
    """With a file, they outlast a restart, and workers that share the file share them."""

    def __init__(self, file: Path | None) -> None:
        self._file = file
        self._in_memory: Closures = {}

    def read(self) -> Closures:
        if self._file is None or not self._file.exists():
            return copy.deepcopy(self._in_memory)
        try:
            closures = read_json(self._file)
            as_closure(closures)
        except (ValueError, KeyError, TypeError, AttributeError, shapely.errors.ShapelyError):
            raise InputError(f"{self._file}: does not hold closures. Restore it, or remove it to lift all.") from None
        return closures

    @contextmanager
    def changing(self) -> Iterator[Closures]:
        """The closures, to change in place. They are stored unless the block fails."""
        if self._file is None:
            closures = self.read()
            yield closures
            self._in_memory = closures
            return
        with FileLock(self._file.with_name(self._file.name + ".lock")):
            closures = self.read()
            yield closures
            write_json(self._file, closures)


def as_closure(closures: Closures) -> Closure | None:
    shapes = [shapely.make_valid(shapely.geometry.shape(closure["geometry"])) for closure in closures.values()]
    return Closure(area=shapely.union_all(shapes)) if shapes else None
