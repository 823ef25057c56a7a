"""How the error of some timings would change with each entry of the speed tables.

The loss is a smoothed absolute value of log(predicted / actual). So it aims at the median, and a time that is wildly
wrong, as after a late button press, pulls no harder than one that is a little wrong.
"""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.kernels import inner_kernel, lean_kernel
from bluelight.models.best.periods import Blend
from bluelight.models.best.speeds import ENDS_FADE_S
from bluelight.models.best.timings import Timings
from bluelight.prefetching import prefetch
from bluelight.units import HOURS_PER_WEEK

_AHEAD = 6  # rows


class Tables(NamedTuple):
    """The learned parts of `Speeds`. As a gradient, the first three are by the log of the value."""

    pace_s_per_m: Floats
    slot_factor: Floats
    stretch_factor: Floats
    delay_s: Floats
    start_s: Floats
    start_by_slot_s: Floats
    finish_s: Floats


class Loss(NamedTuple):
    timings: Timings
    stretch: Ints  # by link
    blend: Blend  # by hour of the week
    smoothing: float  # a log ratio below this is squared, and a larger one is absolute
    has_ends: bool  # whole journeys do, and pieces of them do not


@lean_kernel
def add_gradient(loss: Loss, tables: Tables, gradient: Tables) -> None:
    timings = loss.timings
    for row in range(len(timings.slot)):
        _fetch_ahead(loss, row, tables, gradient)
        slot = timings.slot[row]
        vehicle = slot // HOURS_PER_WEEK
        first_link = timings.link[timings.first[row]]
        last_link = timings.link[timings.first[row + 1] - 1]
        moving_s, delay_s = _route_seconds(loss, row, tables)
        fade = -np.expm1(-(moving_s + delay_s) / ENDS_FADE_S) if loss.has_ends else 0.0
        ends_s = tables.start_s[first_link, vehicle] + tables.start_by_slot_s[slot] + tables.finish_s[last_link]
        predicted_s = max(moving_s + delay_s + fade * ends_s, 1.0)
        error = np.log(predicted_s / timings.seconds[row])
        per_second = timings.weight[row] * error / np.hypot(error, loss.smoothing) / predicted_s
        gradient.slot_factor[slot] += per_second * moving_s
        gradient.start_s[first_link, vehicle] += per_second * fade
        gradient.start_by_slot_s[slot] += per_second * fade
        gradient.finish_s[last_link] += per_second * fade
        _add_along_route(loss, row, per_second, tables, gradient)


@inner_kernel
def _fetch_ahead(loss: Loss, current_row: int, tables: Tables, gradient: Tables) -> None:
    """A row is fetched in two stages, since the first tells where the second's memory is."""
    timings = loss.timings
    row = current_row + 2 * _AHEAD
    if row >= len(timings.slot):
        return
    for leg in range(timings.first[row], timings.first[row + 1]):
        prefetch(loss.stretch, timings.link[leg])
        prefetch(tables.pace_s_per_m, timings.link[leg])
        prefetch(gradient.pace_s_per_m, timings.link[leg])
        prefetch(tables.delay_s, timings.turn[leg])
        prefetch(gradient.delay_s, timings.turn[leg])
    row = current_row + _AHEAD
    for leg in range(timings.first[row], timings.first[row + 1]):
        prefetch(tables.stretch_factor, loss.stretch[timings.link[leg]])
        prefetch(gradient.stretch_factor, loss.stretch[timings.link[leg]])


@inner_kernel
def _leg_seconds(loss: Loss, slot: int, leg: int, tables: Tables) -> tuple[float, float]:
    """The parts of a leg's moving time that come from the earlier period and the later."""
    hour = slot % HOURS_PER_WEEK
    link = loss.timings.link[leg]
    stretch = loss.stretch[link]
    seconds = loss.timings.metres[leg] * tables.pace_s_per_m[link] * tables.slot_factor[slot]
    earlier_s = seconds * tables.stretch_factor[stretch, loss.blend.earlier[hour]] * (1 - loss.blend.share[hour])
    later_s = seconds * tables.stretch_factor[stretch, loss.blend.later[hour]] * loss.blend.share[hour]
    return earlier_s, later_s


@inner_kernel
def _route_seconds(loss: Loss, row: int, tables: Tables) -> tuple[float, float]:
    timings = loss.timings
    moving_s = 0.0
    delay_s = 0.0
    for leg in range(timings.first[row], timings.first[row + 1]):
        earlier_s, later_s = _leg_seconds(loss, timings.slot[row], leg, tables)
        moving_s += earlier_s + later_s
        if timings.turn[leg] >= 0:
            delay_s += tables.delay_s[timings.turn[leg]]
    return moving_s, delay_s


@inner_kernel
def _add_along_route(loss: Loss, row: int, per_second: float, tables: Tables, gradient: Tables) -> None:
    timings = loss.timings
    hour = timings.slot[row] % HOURS_PER_WEEK
    for leg in range(timings.first[row], timings.first[row + 1]):
        link = timings.link[leg]
        earlier_s, later_s = _leg_seconds(loss, timings.slot[row], leg, tables)
        gradient.pace_s_per_m[link] += per_second * (earlier_s + later_s)
        gradient.stretch_factor[loss.stretch[link], loss.blend.earlier[hour]] += per_second * earlier_s
        gradient.stretch_factor[loss.stretch[link], loss.blend.later[hour]] += per_second * later_s
        if timings.turn[leg] >= 0:
            gradient.delay_s[timings.turn[leg]] += per_second
