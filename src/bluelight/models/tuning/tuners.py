"""Derivative-free tuners. Each proposes batches of points in the unit cube until `score` stops it."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bluelight.arrays import Floats
from bluelight.models.tuning.settings import TuneSettings

Score = Callable[[Floats], Floats]  # rows of points to their scores
Tuner = Callable[[Score, Floats, Floats, TuneSettings, int], None]

_CONVERGED = 1e-4  # Poulton 2019, 8.1
_TPE_BATCH = 4


def nelder_mead(score: Score, start: Floats, step: Floats, settings: TuneSettings, seed: int) -> None:
    from scipy.optimize import minimize

    simplex = np.vstack([start, start + np.diag(np.where(start + step <= 1, step, -step))]).clip(0, 1)
    score(simplex)  # as one batch; the search then finds these scores already known
    options = {"initial_simplex": simplex, "fatol": _CONVERGED, "xatol": np.inf, "maxfev": 100 * settings.evaluations}
    minimize(
        lambda point: score(point[None])[0], start, method="Nelder-Mead", bounds=[(0, 1)] * len(start), options=options
    )


def competitive_swarm(score: Score, start: Floats, step: Floats, settings: TuneSettings, seed: int) -> None:
    """Rosenberg and Wiklund, 3.6, Eq 3.4 and 3.5: particles meet in pairs, and each loser moves toward its winner."""
    swarm, rng = settings.cpso, np.random.default_rng(seed)
    position = np.vstack([start, rng.random((swarm.particles - 1, len(start)))])
    velocity, scores = np.zeros_like(position), score(position)
    for _ in range(settings.evaluations):
        pairs = rng.permutation(swarm.particles).reshape(2, -1)
        winner, loser = np.where(scores[pairs[0]] <= scores[pairs[1]], pairs, pairs[::-1])
        inertia, imitation, social = rng.random((3, len(loser), len(start)))
        velocity[loser] = (
            inertia * velocity[loser]
            + imitation * (position[winner] - position[loser])
            + swarm.social_weight * social * (position.mean(axis=0) - position[loser])
        )
        position[loser] += velocity[loser]
        position[winner] += swarm.mutation * rng.standard_normal(position[winner].shape)
        position = position.clip(0, 1)
        scores = score(position)


def _optuna(sampler_name: str, score: Score, start: Floats, step: Floats, settings: TuneSettings, seed: int) -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    space: dict[str, optuna.distributions.BaseDistribution]
    space = {f"x{axis:02}": optuna.distributions.FloatDistribution(0, 1) for axis in range(len(start))}
    first = dict(zip(space, start.tolist(), strict=True))
    sampler: optuna.samplers.BaseSampler
    if sampler_name == "tpe":
        sampler, batch = optuna.samplers.TPESampler(seed=seed, multivariate=True, constant_liar=True), _TPE_BATCH
    else:
        batch = 4 + int(3 * np.log(len(start)))
        sampler = optuna.samplers.CmaEsSampler(seed=seed, popsize=batch)
    study = optuna.create_study(sampler=sampler)
    study.add_trial(optuna.trial.create_trial(params=first, distributions=space, value=score(start[None])[0]))
    for _ in range(settings.evaluations):
        trials = [study.ask(space) for _ in range(batch)]
        points = np.array([[trial.params[name] for name in space] for trial in trials])
        for trial, value in zip(trials, score(points), strict=True):
            study.tell(trial, value)


TUNERS: dict[str, Tuner] = {
    "nelder-mead": nelder_mead,
    "cpso": competitive_swarm,
    "tpe": partial(_optuna, "tpe"),
    "cma-es": partial(_optuna, "cma-es"),
}
