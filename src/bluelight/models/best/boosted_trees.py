"""Boosted trees: fitted by scikit-learn, and kept as plain arrays, which any later version can read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bluelight.arrays import Bools, Floats, Ints, firsts
from bluelight.kernels import lean_kernel

_LEAF = -1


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

    def matrix(self, names: Sequence[str]) -> Floats:
        return self.values.take([self.names.index(name) for name in names], axis=1)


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
            feature=np.array([_LEAF]),
            threshold=np.zeros(1),
            children=np.zeros((1, 2), dtype=np.int64),
            value=np.array([value]),
        )

    def predict(self, features: Features) -> Floats:
        nodes = _Nodes(self.feature, self.threshold, self.children, self.value)
        total = np.zeros(len(features))
        _add_leaves(self.roots, nodes, features.matrix(self.feature_names.tolist()), total)
        return total


def fit_median_trees(features: Features, target: Floats, weight: Floats, *, trees: int, seed: int) -> BoostedTrees:
    if not trees:
        return BoostedTrees.constant(float(np.quantile(target, 0.5, weights=weight, method="inverted_cdf")))
    from sklearn.ensemble import HistGradientBoostingRegressor

    booster = HistGradientBoostingRegressor(
        loss="absolute_error",
        learning_rate=0.05,
        max_iter=trees,
        max_leaf_nodes=12,
        min_samples_leaf=int(np.clip(len(target) // 20, 10, 60)),
        max_features=0.4,
        early_stopping=False,
        random_state=seed,
    )
    return export_trees(booster.fit(features.values, target, sample_weight=weight), features.names)


def export_trees(booster: object, feature_names: Sequence[str]) -> BoostedTrees:
    # scikit-learn has no public view of these trees. A test holds this copy to its predictions.
    fitted = vars(booster)
    trees = [stage[0].nodes for stage in fitted["_predictors"]]
    sizes = np.array([len(tree) for tree in trees])
    nodes = np.concatenate(trees)
    roots = firsts(sizes)[:-1] + 1
    children = np.column_stack([nodes["left"], nodes["right"]]).astype(np.int64) + np.repeat(roots, sizes)[:, None]
    return BoostedTrees(
        feature_names=np.array(feature_names),
        roots=np.append(0, roots),
        feature=np.append(_LEAF, np.where(nodes["is_leaf"], _LEAF, nodes["feature_idx"])),
        threshold=np.append(0.0, nodes["num_threshold"]),
        children=np.vstack([[0, 0], children]),
        value=np.append(fitted["_baseline_prediction"].item(), nodes["value"]),
    )


@lean_kernel
def _add_leaves(roots: Ints, nodes: _Nodes, rows: Floats, total: Floats) -> None:
    for root in roots:
        for row in range(len(rows)):
            node = root
            while nodes.feature[node] != _LEAF:
                side = 1 if rows[row, nodes.feature[node]] > nodes.threshold[node] else 0
                node = nodes.children[node, side]
            total[row] += nodes.value[node]
