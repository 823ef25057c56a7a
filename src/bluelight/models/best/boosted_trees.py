"""Boosted trees: fitted by scikit-learn, and kept as plain arrays, which any later version can read."""

from dataclasses import dataclass

import numpy as np

from bluelight.arrays import Floats, Ints, firsts
from bluelight.kernels import lean_kernel


@dataclass(frozen=True, eq=False)
class BoostedTrees:
    """All trees' nodes end to end. A leaf has feature -1; the first tree is one leaf, the baseline."""

    roots: Ints
    feature: Ints
    threshold: Floats
    children: Ints  # rows of left and right
    value: Floats

    @classmethod
    def constant(cls, value: float) -> "BoostedTrees":
        return cls(np.array([0]), np.array([-1]), np.zeros(1), np.zeros((1, 2), dtype=np.int64), np.array([value]))

    def predict(self, features: Floats) -> Floats:
        total = np.zeros(len(features))
        _predict(
            self.roots, self.feature, self.threshold, self.children, self.value, np.array(features, order="C"), total
        )
        return total


def fit_median_trees(features: Floats, target: Floats, weight: Floats, *, trees: int, seed: int) -> BoostedTrees:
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
    return export_trees(booster.fit(features, target, sample_weight=weight))


def export_trees(booster: object) -> BoostedTrees:
    # scikit-learn has no public view of these trees. A test holds this copy to its predictions.
    fitted = vars(booster)
    trees = [stage[0].nodes for stage in fitted["_predictors"]]
    sizes = np.array([len(tree) for tree in trees])
    nodes, roots = np.concatenate(trees), firsts(sizes)[:-1] + 1
    children = np.column_stack([nodes["left"], nodes["right"]]).astype(np.int64) + np.repeat(roots, sizes)[:, None]
    return BoostedTrees(
        np.append(0, roots),
        np.append(-1, np.where(nodes["is_leaf"], -1, nodes["feature_idx"])),
        np.append(0.0, nodes["num_threshold"]),
        np.vstack([[0, 0], children]),
        np.append(fitted["_baseline_prediction"].item(), nodes["value"]),
    )


@lean_kernel
def _predict(
    roots: Ints, feature: Ints, threshold: Floats, children: Ints, value: Floats, rows: Floats, total: Floats
) -> None:
    for root in roots:
        for row in range(len(rows)):
            node = root
            while feature[node] >= 0:
                node = children[node, int(rows[row, feature[node]] > threshold[node])]
            total[row] += value[node]
