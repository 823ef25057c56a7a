"""Optuna's covariance matrix adaptation evolution strategy."""

import numpy as np
from optuna.samplers import CmaEsSampler

from bluelight.models.tuning.search import Search
from bluelight.models.tuning.tuners.samplers import run_sampler


def tune(search: Search) -> None:
    population = 4 + int(3 * np.log(len(search.start)))  # the method's usual size
    run_sampler(search, CmaEsSampler(seed=search.seed, popsize=population), batch=population)
