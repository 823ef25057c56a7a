"""Lagrangian bounds for `Serving`.

Each finds a constant and a saving by site, such that no plan costs less than the constant less its vehicles' savings.
That holds for any multipliers, so a bound is valid however early its search stops.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from bluelight.arrays import Floats, Ints
from bluelight.kernels import lean_kernel
from bluelight.planning.solvers.deadline import Deadline
from bluelight.planning.solvers.problems import Limits, Serving
from bluelight.planning.solvers.step_size import StepSize

_NEWEST_SHARE = 0.1  # of the running mean of subgradients
_LEAST_STEP = 1e-4
_FAILURES_PER_CUT = 10  # after which the step shrinks
_WIDTHS = (1.0, 0.3, 0.1)  # in vehicles: over which the corners of the cost are rounded, in turn


@dataclass(frozen=True, eq=False)
class Bound:
    value: float
    saving: Floats  # by site, for each vehicle
    vehicles: Ints  # the plan that saves most by that measure
    fractional: Floats  # by site: roughly the best plan if vehicles could be divided
    price: Floats | None = None  # by point: the multipliers, if vehicles are never busy

    def narrowed(self, limits: Limits, *, goal: float) -> Limits:
        """Limits that every plan which costs less than `goal` keeps to."""
        can_give, can_take = self.vehicles > limits.lower, self.vehicles < limits.upper
        if not (can_give.any() and can_take.any()):
            return Limits(self.vehicles, self.vehicles)
        room = max(goal - self.value, 0.0)

        def most_moved(loss_each: Floats) -> Ints:
            most = np.divide(room, loss_each, out=np.full(len(loss_each), np.inf), where=loss_each > 0)
            return np.minimum(most, self.vehicles.sum()).astype(np.int64)

        lower = self.vehicles - most_moved(self.saving - self.saving[can_take].max())
        upper = self.vehicles + most_moved(self.saving[can_give].min() - self.saving)
        return Limits(np.maximum(lower, limits.lower), np.minimum(upper, limits.upper))


def find_bound(
    problem: Serving, limits: Limits, start: Bound | Ints, *, cost: float, goal: float, steps: int, deadline: Deadline
) -> Bound:
    """Start from an earlier bound or a plan, and stop on reaching `goal`. `cost` is that of the best plan known."""
    if problem.never_busy:
        return _by_prices(problem, limits, start, cost, goal, steps, deadline)
    return _by_tangents(problem, limits, start, goal, steps, deadline)


def most_saving(saving: Floats, limits: Limits, fleet: int) -> Ints:
    """The plan with the greatest sum of its vehicles' savings."""
    order = np.argsort(-saving, kind="stable")
    room = (limits.upper - limits.lower)[order]
    left_before = fleet - limits.lower.sum() - (room.cumsum() - room)
    vehicles = limits.lower.copy()
    vehicles[order] += np.minimum(np.maximum(left_before, 0), room)
    return vehicles


def _by_prices(
    problem: Serving, limits: Limits, start: Bound | Ints, cost: float, goal: float, steps: int, deadline: Deadline
) -> Bound:
    """Put a price on serving each point, in place of the rule that it is served once. The volume algorithm."""
    cheapest = problem.cheapest
    scale = _price_scale(problem)

    def at(price: Floats, fractional: Floats | None) -> tuple[Bound, Floats]:
        saving = np.zeros(len(limits.lower))
        _add_savings(problem, price, saving)
        vehicles = most_saving(saving, limits, problem.fleet)
        unserved = np.ones(len(price))
        _subtract_servers(problem, price, vehicles, unserved)
        fractional = vehicles * 1.0 if fractional is None else fractional + _NEWEST_SHARE * (vehicles - fractional)
        return Bound(float(price.sum() - saving @ vehicles), saving, vehicles, fractional, price), unserved

    if isinstance(start, Bound) and start.price is not None:
        best, direction = at(start.price, None)
    else:  # prices that add up to the plan's cost
        best, direction = at(
            np.minimum(cheapest + scale * (cost - cheapest.sum()) / scale.sum(), problem.fallback), None
        )
    latest, step = best, StepSize(failures_per_cut=_FAILURES_PER_CUT)
    for _ in range(steps):
        if best.value >= goal or step.share < _LEAST_STEP or deadline.passed:
            break
        assert best.price is not None
        blocked = np.where(direction > 0, best.price >= problem.fallback, best.price <= cheapest)
        heading = np.where(blocked, 0.0, direction * scale)
        slope = heading @ direction
        length = step.share * (cost - best.value) / slope if slope > 0 else 0.0
        price = np.minimum(np.maximum(best.price + length * heading, cheapest), problem.fallback)
        latest, unserved = at(price, latest.fractional)
        direction += _NEWEST_SHARE * (unserved - direction)
        if latest.value > best.value:
            best = latest
            step.succeeded(could_go_further=bool(unserved @ heading > 0))
        else:
            step.failed()
    return Bound(best.value, best.saving, best.vehicles, latest.fractional, best.price)


def _price_scale(problem: Serving) -> Floats:
    """By point: the spread of its costs, so that the prices of heavy and light points settle together."""
    spread = problem.fallback - problem.cheapest
    last_pair = problem.first[1:][problem.must_serve] - 1
    spread[problem.must_serve] = problem.cost[last_pair] - problem.cheapest[problem.must_serve]
    return np.maximum(spread, 0.01 * spread.mean() or 1.0)


def _by_tangents(
    problem: Serving, limits: Limits, start: Bound | Ints, goal: float, steps: int, deadline: Deadline
) -> Bound:
    """The cost is convex in the vehicles, so lies above its tangents. Seek the best by projected gradient descent."""
    served = np.append(0.0, problem.share.cumsum())
    ahead = np.zeros(len(limits.lower))

    def at(fractional: Floats, width: float) -> Bound:
        saving = np.zeros(len(fractional))
        constant = _add_tangent(problem, served, fractional, width, ahead, saving)
        vehicles = most_saving(saving, limits, problem.fleet)
        return Bound(float(constant - saving @ vehicles), saving, vehicles, fractional)

    fractional = _nearest_allowed(start.fractional if isinstance(start, Bound) else start * 1.0, limits, problem.fleet)
    best = latest = at(fractional, _WIDTHS[0])
    length = 0.1 / (np.ptp(latest.saving) or 1.0)
    for width in np.repeat(_WIDTHS, steps // (3 * len(_WIDTHS))):  # a step here costs more than one of the prices
        if best.value >= goal or deadline.passed:
            break
        before = latest
        latest = at(_nearest_allowed(before.fractional + length * before.saving, limits, problem.fleet), width)
        moved = latest.fractional - before.fractional
        turned = (before.saving - latest.saving) * (moved != 0)
        if moved @ turned > 0:
            length = (moved @ moved) / (moved @ turned)  # Barzilai and Borwein's step
        if latest.value > best.value:
            best = latest
    return best


def _nearest_allowed(vehicles: Floats, limits: Limits, fleet: int) -> Floats:
    def shifted(by: float) -> Floats:
        return np.minimum(np.maximum(vehicles + by, limits.lower), limits.upper)

    reach = np.abs(vehicles).max() + fleet + 1
    return shifted(brentq(lambda by: shifted(by).sum() - fleet, -reach, reach, disp=False))


@lean_kernel
def _add_savings(problem: Serving, price: Floats, saving: Floats) -> None:
    for point in range(len(price)):
        for pair in range(problem.first[point], problem.first[point + 1]):
            if problem.cost[pair] >= price[point]:
                break
            saving[problem.site[pair]] += price[point] - problem.cost[pair]


@lean_kernel
def _subtract_servers(problem: Serving, price: Floats, vehicles: Ints, unserved: Floats) -> None:
    for point in range(len(price)):
        servers = 0
        for pair in range(problem.first[point], problem.first[point + 1]):
            if problem.cost[pair] >= price[point]:
                break
            servers += vehicles[problem.site[pair]]
        unserved[point] -= servers


@lean_kernel
def _add_tangent(
    problem: Serving, served: Floats, fractional: Floats, width: float, ahead: Floats, saving: Floats
) -> float:
    """Returns the constant. A point escapes each step up in its costs `served[k]` of the time, with k vehicles ahead.

    That is concave in k, so it lies under any line through a whole k whose slope is between those on either side.
    """
    constant = 0.0
    for point in range(len(problem.fallback)):
        first, end = problem.first[point], problem.first[point + 1]
        vehicles = 0.0
        for pair in range(first, end):
            vehicles += fractional[problem.site[pair]]
            ahead[pair - first] = vehicles
        next_cost = problem.fallback[point]
        point_constant = next_cost
        point_saving = 0.0
        for pair in range(end - 1, first - 1, -1):
            step = next_cost - problem.cost[pair]
            next_cost = problem.cost[pair]
            if step > 0:
                whole = min(int(ahead[pair - first] + 0.5), problem.fleet)
                past = min(max((ahead[pair - first] - whole) / width + 0.5, 0.0), 1.0)
                slope = (1 - past) * problem.share[max(whole - 1, 0)] + past * problem.share[whole]
                point_constant -= step * (served[whole] - slope * whole)
                point_saving += step * slope
            saving[problem.site[pair]] += point_saving
        constant += point_constant
    return constant
