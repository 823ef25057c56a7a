"""Optuna's covariance matrix adaptation evolution strategy."""

import numpy as np
from optuna.samplers import CmaEsSampler

from bluelight.models.tuning.problem import Problem
from bluelight.models.tuning.tuners.samplers import run_sampler


def tune(problem: Problem) -> None:
    population = 4 + int(3 * np.log(len(problem.start)))  # the method's usual size
    run_sampler(problem, CmaEsSampler(seed=problem.seed, popsize=population), batch=population)
