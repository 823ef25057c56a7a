"""SciPy's Nelder-Mead simplex, as in Poulton 2019, 8.1."""

import numpy as np
from scipy.optimize import minimize

from bluelight.models.tuning.problem import Problem

_CONVERGED = 1e-4
_CALLS_PER_EVALUATION = 100  # a point that was scored before costs nothing, so SciPy may ask for more than the budget


def tune(problem: Problem) -> None:
    start = problem.start
    inward_step = np.where(start + problem.step <= 1, problem.step, -problem.step)
    simplex = np.vstack([start, start + np.diag(inward_step)]).clip(0, 1)
    problem.score(simplex)  # as one batch, which can run in parallel; SciPy then finds these scores already known
    options = {
        "initial_simplex": simplex,
        "fatol": _CONVERGED,
        "xatol": np.inf,
        "maxfev": _CALLS_PER_EVALUATION * problem.settings.evaluations,
    }
    minimize(problem.score_one, start, method="Nelder-Mead", bounds=[(0, 1)] * len(start), options=options)
