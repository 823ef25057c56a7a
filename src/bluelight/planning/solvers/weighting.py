"""Local search for `Covering`.

It holds one vehicle fewer than the best plan, and moves vehicles towards the points that lack cover. A point weighs
more the longer it lacks it, which leads the search out of dead ends.
"""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.kernels import inner_kernel, lean_kernel
from bluelight.planning.solvers.deadline import Deadline
from bluelight.planning.solvers.problems import Covering

_STEPS_AT_ONCE = 200  # between looks at the clock


class _State(NamedTuple):
    first_site: Ints  # `site` is ragged by point
    site: Ints
    first_point: Ints  # `point` is ragged by site
    point: Ints
    spare: Ints  # by point: vehicles in reach beyond those needed; negative if it lacks cover
    weight: Ints  # by point
    lower: Ints  # the rest are by site
    upper: Ints
    vehicles: Ints
    best: Ints
    gain: Ints  # the weight that one more vehicle would help
    loss: Ints  # the weight that one fewer would harm
    changed_at: Ints  # the step


class WeightingSearch:
    """Holds the best plan so far, as `vehicles`. It begins as a greedy one. The problem must have a plan."""

    def __init__(self, problem: Covering) -> None:
        by_point, by_site = problem.reach, problem.reach.tocsc()
        lower, upper = problem.limits
        spare = (by_point @ lower).astype(np.int64) - problem.needed
        self._state = state = _State(
            first_site=by_point.indptr.astype(np.int64),
            site=by_point.indices.astype(np.int32),
            first_point=by_site.indptr.astype(np.int64),
            point=by_site.indices.astype(np.int32),
            spare=spare,
            weight=np.ones(len(spare), dtype=np.int64),
            lower=lower,
            upper=upper,
            vehicles=lower.copy(),
            best=lower.copy(),
            gain=((spare < 0) @ by_point).astype(np.int64),
            loss=((spare <= 0) @ by_point).astype(np.int64),
            changed_at=np.zeros(len(lower), dtype=np.int64),
        )
        self._random = np.random.default_rng(0)
        self._steps = 0
        while (spare < 0).any():
            _change(state, int(np.where(state.vehicles < upper, state.gain, -1).argmax()), 1)
        state.best[:] = state.vehicles
        self._advance()

    @property
    def vehicles(self) -> Ints:
        return self._state.best.copy()

    @property
    def difficulty(self) -> Ints:
        """By point: how long it has lacked cover."""
        return self._state.weight

    def improve(self, deadline: Deadline, *, patience: int, enough: int) -> None:
        """Stop at `enough` vehicles, or when `patience` steps have not saved one."""
        last_saved_at = self._steps
        while self._steps - last_saved_at < patience and self.vehicles.sum() > enough and not deadline.passed:
            before = self.vehicles.sum()
            self._advance()
            if self.vehicles.sum() < before:
                last_saved_at = self._steps

    def _advance(self) -> None:
        _search(self._state, self._random.random(_STEPS_AT_ONCE), self._steps + 1)
        self._steps += _STEPS_AT_ONCE


@lean_kernel
def _search(state: _State, draws: Floats, first_step: int) -> None:
    for index in range(len(draws)):
        step = first_step + index
        covered = _lacking_count(state) == 0
        if covered:
            for site in range(len(state.best)):
                state.best[site] = state.vehicles[site]
        source = _least_missed(state, step)
        if source < 0:
            return
        _change(state, source, -1)
        state.changed_at[source] = step
        if not covered:
            target = _most_helpful(state, _raise_weights(state, draws[index]), source)
            _change(state, target, 1)
            state.changed_at[target] = step


@inner_kernel
def _lacking_count(state: _State) -> int:
    count = 0
    for point in range(len(state.spare)):
        count += state.spare[point] < 0
    return count


@inner_kernel
def _least_missed(state: _State, step: int) -> int:
    """The site to take a vehicle from: one that has just changed only if there is no other, and -1 if there is none."""
    best, best_key = -1, (True, 0, 0)
    for site in range(len(state.vehicles)):
        if state.vehicles[site] > state.lower[site]:
            key = (
                state.changed_at[site] == step - 1 and state.loss[site] > 0,
                state.loss[site],
                state.changed_at[site],
            )
            if best < 0 or key < best_key:
                best, best_key = site, key
    return best


@inner_kernel
def _raise_weights(state: _State, draw: float) -> int:
    """Of the points that lack cover. Returns one of them, picked by `draw`."""
    to_pass = int(draw * _lacking_count(state))
    picked = -1
    for point in range(len(state.spare)):
        if state.spare[point] < 0:
            state.weight[point] += 1
            for pair in range(state.first_site[point], state.first_site[point + 1]):
                state.gain[state.site[pair]] += 1
                state.loss[state.site[pair]] += 1
            if to_pass == 0:
                picked = point
            to_pass -= 1
    return picked


@inner_kernel
def _most_helpful(state: _State, point: int, source: int) -> int:
    """The site in reach of the point to give a vehicle to; the `source` that it came from only if there is no other."""
    best, best_key = source, (-1, 0)
    for pair in range(state.first_site[point], state.first_site[point + 1]):
        site = state.site[pair]
        key = (state.gain[site], -state.changed_at[site])
        if site != source and state.vehicles[site] < state.upper[site] and key > best_key:
            best, best_key = site, key
    return best


@lean_kernel
def _change(state: _State, site: int, by: int) -> None:
    """Add a vehicle, or with a `by` of -1 take one away."""
    state.vehicles[site] += by
    for entry in range(state.first_point[site], state.first_point[site + 1]):
        point = state.point[entry]
        lesser_spare = min(state.spare[point], state.spare[point] + by)
        state.spare[point] += by
        if lesser_spare == -1 or lesser_spare == 0:
            scores = state.gain if lesser_spare == -1 else state.loss
            for pair in range(state.first_site[point], state.first_site[point + 1]):
                scores[state.site[pair]] -= by * state.weight[point]
