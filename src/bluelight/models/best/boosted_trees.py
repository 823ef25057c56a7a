"""Boosted trees, kept as plain arrays, which any later version can read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bluelight.arrays import Bools, Floats, Ints
from bluelight.kernels import lean_kernel
from bluelight.models.best.binned_trees import BinnedTrees, bin_trees, predict_in_blocks

LEAF = -1
_MANY_ROWS = 32


@dataclass(frozen=True, eq=False)
class Features:
    """A table with named columns, much quicker to make than a DataFrame."""

    names: tuple[str, ...]
    values: Floats

    @classmethod
    def of(cls, columns: Mapping[str, Floats | Ints]) -> "Features":
        return cls(tuple(columns), np.array(list(columns.values()), dtype=float).T.copy())

    @classmethod
    def join(cls, tables: Sequence["Features"]) -> "Features":
        return cls(tables[0].names, np.vstack([table.values for table in tables]))

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Ints | Bools | slice) -> "Features":
        return Features(self.names, self.values[rows])

    def column(self, name: str) -> Floats:
        return self.values[:, self.names.index(name)]

    def without(self, unwanted: Sequence[str]) -> "Features":
        names = tuple(name for name in self.names if name not in unwanted)
        return Features(names, self.matrix(names))

    def matrix(self, names: Sequence[str]) -> Floats:
        return self.values.take(_positions(self.names, tuple(names)), axis=1)


@lru_cache(maxsize=64)
def _positions(names: tuple[str, ...], wanted: tuple[str, ...]) -> Ints:
    return np.array([names.index(name) for name in wanted], dtype=np.int64)


class _Nodes(NamedTuple):
    feature: Ints
    threshold: Floats
    children: Ints
    value: Floats


@dataclass(frozen=True, eq=False)
class BoostedTrees:
    """All trees' nodes end to end. The first tree is one leaf, the baseline."""

    feature_names: NDArray[np.str_]
    roots: Ints
    feature: Ints  # a position in `feature_names`, or -1 in a leaf
    threshold: Floats
    children: Ints  # rows of left and right
    value: Floats

    @classmethod
    def constant(cls, value: float) -> "BoostedTrees":
        return cls(
            feature_names=np.array([], dtype=str),
            roots=np.array([0]),
            feature=np.array([LEAF]),
            threshold=np.zeros(1),
            children=np.zeros((1, 2), dtype=np.int64),
            value=np.array([value]),
        )

    @property
    def tree_count(self) -> int:
        return len(self.roots) - 1

    def predict(self, features: Features) -> Floats:
        rows = features.matrix(self._names)
        if len(rows) >= _MANY_ROWS:
            return predict_in_blocks(self._binned, rows)
        total = np.zeros(len(rows))
        _add_leaves(self.roots, _Nodes(self.feature, self.threshold, self.children, self.value), rows, total)
        return total

    @cached_property
    def _names(self) -> tuple[str, ...]:
        return tuple(self.feature_names.tolist())

    @cached_property
    def _binned(self) -> BinnedTrees:
        return bin_trees(self.roots, self.feature, self.threshold, self.children, self.value, len(self._names))


@lean_kernel
def _add_leaves(roots: Ints, nodes: _Nodes, rows: Floats, total: Floats) -> None:
    for root in roots:
        for row in range(len(rows)):
            node = root
            while nodes.feature[node] != LEAF:
                side = 1 if rows[row, nodes.feature[node]] > nodes.threshold[node] else 0
                node = nodes.children[node, side]
            total[row] += nodes.value[node]
