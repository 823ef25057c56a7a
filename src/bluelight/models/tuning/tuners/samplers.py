"""Run one of Optuna's samplers as a tuner."""

import numpy as np
import optuna

from bluelight.models.tuning.problem import Problem


def run_sampler(problem: Problem, sampler: optuna.samplers.BaseSampler, *, batch: int) -> None:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    space: dict[str, optuna.distributions.BaseDistribution]
    space = {f"x{axis:02}": optuna.distributions.FloatDistribution(0, 1) for axis in range(len(problem.start))}
    study = optuna.create_study(sampler=sampler)
    start = dict(zip(space, problem.start.tolist(), strict=True))
    study.add_trial(
        optuna.trial.create_trial(params=start, distributions=space, value=problem.score_one(problem.start))
    )
    for _ in range(problem.settings.evaluations):
        trials = [study.ask(space) for _ in range(batch)]
        points = np.array([[trial.params[name] for name in space] for trial in trials])
        for trial, value in zip(trials, problem.score(points), strict=True):
            study.tell(trial, value)
