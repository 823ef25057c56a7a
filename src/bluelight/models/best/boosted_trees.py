"""Boosted trees, kept as plain arrays, which any later version can read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bluelight.arrays import Bools, Floats, Ints
from bluelight.kernels import kernel
from bluelight.models.best.binned_trees import BinnedTrees, bin_trees, predict_in_blocks

LEAF = -1
_MANY_ROWS = 32
# A leaf is its own two children, and holds its value in place of a threshold.
_NODE = np.dtype([("threshold", float), ("children", np.uint32, 2), ("column", np.uint32)])


@dataclass(frozen=True, eq=False)
class Features:
    """A table with named columns, much quicker to make than a DataFrame."""

    names: tuple[str, ...]
    values: Floats

    @classmethod
    def of(cls, columns: Mapping[str, Floats | Ints]) -> "Features":
        return cls(tuple(columns), np.column_stack(list(columns.values())))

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
        return self.values.take([self.names.index(name) for name in names], axis=1)


class Forest(NamedTuple):
    """Trees laid out to be walked by one row."""

    roots: Ints
    nodes: NDArray[np.void]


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

    def plus(self, other: "BoostedTrees") -> "BoostedTrees":
        """Trees whose answer is the sum of the two. They must be of the same features, unless one is a constant."""
        fewer_names, names = sorted([self.feature_names, other.feature_names], key=len)
        assert not len(fewer_names) or np.array_equal(fewer_names, names)
        nodes = len(self.feature)
        return BoostedTrees(
            feature_names=names,
            roots=np.append(self.roots, other.roots + nodes),
            feature=np.append(self.feature, other.feature),
            threshold=np.append(self.threshold, other.threshold),
            children=np.vstack([self.children, np.where(other.feature[:, None] == LEAF, 0, other.children + nodes)]),
            value=np.append(self.value, other.value),
        )

    def scaled(self, *, baseline: float, trees: float) -> "BoostedTrees":
        """With the baseline multiplied by one factor, and all the other trees by another."""
        return replace(self, value=np.append(baseline * self.value[0], trees * self.value[1:]))

    def predict(self, features: Features) -> Floats:
        rows = np.ascontiguousarray(features.values)
        forest, binned = self._laid_out(features.names)
        return predict_in_blocks(binned, rows) if len(rows) >= _MANY_ROWS else _walk_each(forest, rows)

    def forest(self, names: tuple[str, ...]) -> Forest:
        """For rows with these columns."""
        return self._laid_out(names)[0]

    @cached_property
    def _layouts(self) -> dict[tuple[str, ...], tuple[Forest, BinnedTrees]]:
        return {}

    def _laid_out(self, names: tuple[str, ...]) -> tuple[Forest, BinnedTrees]:
        if names not in self._layouts:
            column = np.array([*(names.index(name) for name in self.feature_names.tolist()), LEAF])[self.feature]
            is_leaf = self.feature == LEAF
            nodes = np.zeros(len(column), _NODE)
            nodes["column"] = np.where(is_leaf, 0, column)
            nodes["threshold"] = np.where(is_leaf, self.value, self.threshold)
            nodes["children"] = np.where(is_leaf[:, None], np.arange(len(column))[:, None], self.children)
            binned = bin_trees(self.roots, column, self.threshold, self.children, self.value, len(names))
            self._layouts[names] = Forest(self.roots.astype(np.uint32), nodes), binned
        return self._layouts[names]


@kernel
def _walk_each(forest: Forest, rows: Floats) -> Floats:
    total = np.empty(len(rows))
    for number in range(len(rows)):
        total[number] = walk_forest(forest, rows[number])
    return total


@kernel
def walk_forest(forest: Forest, row: Floats) -> float:
    """All trees take each step together, so that none waits for its own last one."""
    at = forest.roots.copy()
    has_moved = len(row) > 0
    while has_moved:
        has_moved = False
        for tree in range(len(at)):
            node = forest.nodes[at[tree]]
            child = node.children[np.uint8(row[node.column] > node.threshold)]
            has_moved |= child != at[tree]
            at[tree] = child
    total = 0.0
    for leaf in at:
        total += forest.nodes[leaf].threshold
    return total
