"""Optuna's tree-structured Parzen estimator."""

from optuna.samplers import TPESampler

from bluelight.models.tuning.search import Search
from bluelight.models.tuning.tuners.samplers import run_sampler

_BATCH = 4


def tune(search: Search) -> None:
    run_sampler(search, TPESampler(seed=search.seed, multivariate=True, constant_liar=True), batch=_BATCH)
