"""Walk boosted trees with many rows at once.

A row that walks alone waits at every fork for the processor to guess its way. Here each fork is put to a whole block
of rows, as small whole numbers that vector instructions compare many at a time. The sums are the same to the last bit.
"""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints, firsts
from bluelight.kernels import inner_kernel, kernel

_BLOCK = 256  # rows


class BinnedTrees(NamedTuple):
    """A value's bin is the number of its feature's thresholds that lie below it. Nodes count from their tree's root."""

    first_threshold: Ints  # by feature
    thresholds: Floats
    roots: Ints
    value: Floats
    first_fork: Ints  # by tree
    forks: Ints  # rows of node, feature, the last bin that goes left, left and right; a parent before its children


def bin_trees(
    roots: Ints, feature: Ints, threshold: Floats, children: Ints, value: Floats, feature_count: int
) -> BinnedTrees:
    """From the arrays of `BoostedTrees`, in which a tree's nodes lie together and each comes before its children."""
    by_feature = [np.unique(threshold[feature == each]) for each in range(feature_count)]
    last_bin = np.zeros(len(feature), np.int64)
    for each, thresholds in enumerate(by_feature):
        last_bin[feature == each] = np.searchsorted(thresholds, threshold[feature == each])
    node = np.flatnonzero(feature >= 0)
    root = roots[np.searchsorted(roots, node, side="right") - 1]
    forks = np.column_stack([node - root, feature[node], last_bin[node], children[node] - root[:, None]])
    return BinnedTrees(
        first_threshold=firsts(np.array([len(each) for each in by_feature], dtype=np.int64)),
        thresholds=np.concatenate([np.zeros(0), *by_feature]),
        roots=roots.astype(np.int64),
        value=value.astype(float),
        first_fork=np.searchsorted(node, np.append(roots, len(feature))),
        forks=forks.astype(np.int16),
    )


@kernel
def predict_in_blocks(trees: BinnedTrees, rows: Floats) -> Floats:
    total = np.zeros(len(rows))
    bins = np.zeros((rows.shape[1], _BLOCK), np.int16)
    counts = np.empty(_BLOCK, np.int64)
    at = np.empty(_BLOCK, np.int16)
    for start in range(0, len(rows), _BLOCK):
        block = rows[start : start + _BLOCK]
        for feature in range(rows.shape[1]):
            thresholds = trees.thresholds[trees.first_threshold[feature] : trees.first_threshold[feature + 1]]
            _find_bins(thresholds, block[:, feature].copy(), counts, bins[feature])
        block_total = total[start : start + _BLOCK]
        for tree in range(len(trees.roots)):
            _walk(trees.forks[trees.first_fork[tree] : trees.first_fork[tree + 1]], bins, at)
            value = trees.value[trees.roots[tree] :]
            for row in range(len(block)):
                block_total[row] += value[np.uint16(at[row])]
    return total


@inner_kernel
def _find_bins(thresholds: Floats, values: Floats, counts: Ints, bins: Ints) -> None:
    """Counting takes more comparisons than a search, but vector instructions make them. NaN is in bin 0."""
    for row in range(len(values)):
        counts[row] = 0
    for threshold in thresholds:
        for row in range(len(values)):
            counts[row] += 1 if values[row] > threshold else 0
    for row in range(len(values)):
        bins[row] = counts[row]


@inner_kernel
def _walk(forks: Ints, bins: Ints, at: Ints) -> None:
    """Leave in `at` the leaf that each row reaches."""
    for row in range(_BLOCK):
        at[row] = 0
    for fork in range(len(forks)):
        node, feature, last_bin = forks[fork, 0], forks[fork, 1], forks[fork, 2]
        left, right = forks[fork, 3], forks[fork, 4]
        own = bins[feature]
        for row in range(len(at)):
            child = right if own[row] > last_bin else left
            at[row] = child if at[row] == node else at[row]
