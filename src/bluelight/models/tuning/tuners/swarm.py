"""A competitive swarm (Rosenberg and Wiklund, 3.6, Eq 3.4 and 3.5): each pair's loser moves toward its winner."""

import numpy as np

from bluelight.models.tuning.problem import Problem


def tune(problem: Problem) -> None:
    swarm = problem.settings.cpso
    rng = np.random.default_rng(problem.seed)
    axes = len(problem.start)
    position = np.vstack([problem.start, rng.random((swarm.particles - 1, axes))])
    velocity = np.zeros_like(position)
    scores = problem.score(position)
    for _ in range(problem.settings.evaluations):
        one, other = rng.permutation(swarm.particles).reshape(2, -1)
        one_wins = scores[one] <= scores[other]
        winner = np.where(one_wins, one, other)
        loser = np.where(one_wins, other, one)
        inertia, imitation, social = rng.random((3, len(loser), axes))
        velocity[loser] = (
            inertia * velocity[loser]
            + imitation * (position[winner] - position[loser])
            + swarm.social_weight * social * (position.mean(axis=0) - position[loser])
        )
        position[loser] += velocity[loser]
        position[winner] += swarm.mutation * rng.standard_normal(position[winner].shape)
        position = position.clip(0, 1)
        scores = problem.score(position)
