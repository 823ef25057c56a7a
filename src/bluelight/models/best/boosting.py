"""Fit boosted trees with LightGBM, and copy them into plain arrays."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bluelight.arrays import Floats
from bluelight.errors import RunError
from bluelight.models.best.boosted_trees import LEAF, BoostedTrees, Features
from bluelight.progress import progress

_ROWS_PER_LEAF = 2000  # how fast the trees grow with the data
_MIN_LEAVES = 12
_MAX_LEAVES = 127
_PATIENCE = 100
_AS_GOOD = 0.001
_MIN_ROWS = 40


class Examples(NamedTuple):
    features: Features
    target: Floats
    weight: Floats

    def rows(self, rows: Any) -> "Examples":
        return Examples(self.features[rows], self.target[rows], self.weight[rows])


class Aim(NamedTuple):
    """What the trees predict."""

    quantile: float  # of the target, from which they start
    options: dict[str, Any]


# Huber's loss with so small a threshold finds nearly the median, and much sooner than the absolute error does.
MEDIAN_LOG_RATIO = Aim(0.5, {"objective": "huber", "alpha": 0.1, "metric": "l1", "learning_rate": 0.2})


def quantile_aim(quantile: float) -> Aim:
    return Aim(quantile, {"objective": "quantile", "alpha": quantile, "metric": "quantile", "learning_rate": 0.1})


def fit_trees(examples: Examples, aim: Aim, *, trees: int, seed: int, stop_on: Examples | None = None) -> BoostedTrees:
    """Up to `trees` trees: as many as improve the fit to `stop_on`, if that is given."""
    start = float(np.quantile(examples.target, aim.quantile, weights=examples.weight, method="inverted_cdf"))
    if not trees or len(examples.target) < _MIN_ROWS:
        return BoostedTrees.constant(start)
    lightgbm = _import_lightgbm()

    options = _options(len(examples.target), seed) | aim.options

    def dataset(of: Examples, reference: Any = None) -> Any:
        initial = np.full(len(of.target), start)
        return lightgbm.Dataset(
            of.features.values, of.target, weight=of.weight, init_score=initial, reference=reference, params=options
        )

    training = dataset(examples)
    with progress("Growing trees", total=trees, unit=" trees") as bar:
        if stop_on is None:
            booster = lightgbm.train(options, training, trees, callbacks=[lambda _: bar.update()])
        else:
            booster = lightgbm.Booster(options, training).add_valid(dataset(stop_on, training), "newest")
            trees = _grow_while_it_helps(booster, trees, bar)
    if not trees:
        return BoostedTrees.constant(start)
    return export_trees(booster.dump_model(num_iteration=trees), examples.features.names, start=start)


def _grow_while_it_helps(booster: Any, most: int, bar: Any) -> int:
    """The most trees that are about as good as the best number. The curve is flat and noisy near its lowest point."""
    losses = [_watched_loss(booster)]
    while len(losses) <= most and len(losses) - np.argmin(losses) <= _PATIENCE:
        nothing_left_to_split = booster.update()
        if nothing_left_to_split:
            break
        losses.append(_watched_loss(booster))
        bar.update()
    return int(np.flatnonzero(np.array(losses) <= min(losses) * (1 + _AS_GOOD))[-1])


def _watched_loss(booster: Any) -> float:
    _, _, loss, _ = booster.eval_valid()[0]
    return loss


def _options(rows: int, seed: int) -> dict[str, Any]:
    return {
        "num_leaves": int(np.clip(rows // _ROWS_PER_LEAF, _MIN_LEAVES, _MAX_LEAVES)),
        "min_data_in_leaf": int(np.clip(np.sqrt(rows), 15, 200)),
        "feature_fraction": 0.4,
        "max_bin": 127,
        "bin_construct_sample_cnt": 30_000,  # plenty for so few bins
        "use_missing": False,
        "num_threads": 1,  # OpenMP's threads are several times slower than one when the machine has other work
        "deterministic": True,
        "force_col_wise": True,
        "seed": seed,
        "verbose": -1,
    }


def _import_lightgbm() -> Any:
    """Only training needs it, so a saved model answers even where it cannot load."""
    try:
        import lightgbm
    except OSError as error:
        raise RunError(
            f"LightGBM could not be loaded ({error}). It needs OpenMP: install libgomp1 on Linux, or libomp on macOS."
        ) from None
    return lightgbm


def export_trees(dump: dict[str, Any], feature_names: Sequence[str], *, start: float) -> BoostedTrees:
    nodes: list[dict[str, Any]] = [{"leaf_value": start}]
    roots = [0]
    children = [(0, 0)]
    for tree in dump["tree_info"]:
        roots.append(len(nodes))
        nodes.append(tree["tree_structure"])
        while len(children) < len(nodes):
            node = nodes[len(children)]
            if "leaf_value" in node:
                children.append((0, 0))
            else:
                children.append((len(nodes), len(nodes) + 1))
                nodes += [node["left_child"], node["right_child"]]
    return BoostedTrees(
        feature_names=np.array(feature_names),
        roots=np.array(roots),
        feature=np.array([node.get("split_feature", LEAF) for node in nodes]),
        threshold=np.array([node.get("threshold", 0.0) for node in nodes], dtype=float),
        children=np.array(children),
        value=np.array([node.get("leaf_value", 0.0) for node in nodes], dtype=float),
    )
