"""Optuna's tree-structured Parzen estimator."""

from optuna.samplers import TPESampler

from bluelight.models.tuning.problem import Problem
from bluelight.models.tuning.tuners.samplers import run_sampler

_BATCH = 4


def tune(problem: Problem) -> None:
    run_sampler(problem, TPESampler(seed=problem.seed, multivariate=True, constant_liar=True), batch=_BATCH)
