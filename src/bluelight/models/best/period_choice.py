"""Let route choice differ between the periods of the week, where the journeys prove that it does."""

from functools import partial

import numpy as np

from bluelight.arrays import Floats, Ints, totals
from bluelight.kernels import together
from bluelight.models.best.critic import REFERENCE_JOURNEYS, Critic
from bluelight.models.best.periods import CHOICE_PERIODS
from bluelight.models.best.shared_weights import Design, Learning, SharedWeights
from bluelight.network.snapping import SnappedPoints
from bluelight.progress import progress
from bluelight.routing.costs import Costs
from bluelight.routing.similarity import irlf

_LEARNING = Learning(rate=0.15, damping=5.0, pull=0.3)  # heavily damped, so that it takes many journeys to move a cost
_JUDGES_SHARE = 0.25
_MIN_JUDGES = 100
_MAX_JUDGES = 10_000
_STANDARD_ERRORS = 3  # more than the usual two, since journeys of one day share their reasons for a detour


def link_costs_by_period(critic: Critic, design: Design, costs: Costs, *, steps: int) -> Floats:
    """A row for each period, or `costs` as the only row if those give no better routes to journeys left out."""
    rows = critic.rng.permutation(critic.driven.rows)
    judges, teachers = np.split(rows, [min(int(_JUDGES_SHARE * len(rows)), _MAX_JUDGES)])
    if steps and len(judges) >= _MIN_JUDGES:
        by_period = costs.link * np.exp(_log_factors(critic, design, costs, teachers, steps=steps))
        gain = _gain_in_irlf(critic, costs, by_period, judges)
        if gain.mean() > _STANDARD_ERRORS * gain.std() / np.sqrt(len(gain)):
            return by_period
    return costs.link[None]


def _log_factors(critic: Critic, design: Design, costs: Costs, rows: Ints, *, steps: int) -> Floats:
    period_of_row = critic.driven.period[rows]
    weight = critic.driven.weight[rows]
    share = totals(period_of_row, weight, CHOICE_PERIODS) / weight.sum()
    # Gradients grow with the number of journeys, but a batch's luck does not shrink, so the damping grows too.
    learning = _LEARNING._replace(damping=_LEARNING.damping * max(len(rows) / REFERENCE_JOURNEYS, 1))
    learners = [SharedWeights(design, critic.learning(learning)) for _ in range(CHOICE_PERIODS)]
    periods = critic.rng.choice(CHOICE_PERIODS, critic.steps_for(steps), p=share)
    for period in progress("Learning routes by hour", periods, unit=" steps"):
        draw, log_factor = together(partial(critic.draw, rows[period_of_row == period]), learners[period].current)
        own_costs = Costs(costs.link * np.exp(log_factor.ravel()), costs.turn)
        learners[period].descend(*critic.shortfall(own_costs, draw).links)
    log_factor = np.hstack([learner.learned() for learner in learners]).T
    # What the periods agree on was kept out of `costs` on purpose, by their pull.
    return log_factor - share @ log_factor


def _gain_in_irlf(critic: Critic, costs: Costs, by_period: Floats, rows: Ints) -> Floats:
    gains = []
    period_of_row = critic.driven.period[rows]
    for period in np.unique(period_of_row):
        truth = critic.driven.routes[rows[period_of_row == period]]
        ends = SnappedPoints.ends_of(truth)
        before = critic.routes(*ends, costs)
        after = critic.routes(*ends, Costs(by_period[period], costs.turn))
        gains.append(irlf(before, truth) - irlf(after, truth))
    return np.concatenate(gains)
