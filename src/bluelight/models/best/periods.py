"""The periods of the week, by which speeds and route choice vary from place to place."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.units import HOURS_PER_WEEK

# Saved models depend on these. A speed is learned at each of these hours, and blends from one to the next.
_WEEKDAY_HOURS = (3, 8, 12, 15, 17.5, 21)
_WEEKEND_HOURS = (3, 9, 14, 21)
SPEED_PERIODS = len(_WEEKDAY_HOURS) + len(_WEEKEND_HOURS)

# Routes have fewer periods, and do not blend, since the router prepares its search afresh for each set of costs.
QUIET, MORNING_RUSH, DAYTIME, EVENING_RUSH = range(4)
CHOICE_PERIODS = 4
SLOT_OF_CHOICE_PERIOD = np.array([23, 32, 37, 41])  # Monday 23:00, and Tuesday 08:00, 13:00 and 17:00
_SATURDAY = 5


class Blend(NamedTuple):
    """An hour lies `share` of the way from one period to the next."""

    earlier: Ints
    later: Ints
    share: Floats


def _blends() -> Blend:
    hours: list[float] = []
    periods: list[int] = []
    for day in range(-1, 8):  # with a day on either side, since the week wraps round
        if day % 7 < _SATURDAY:
            hours += [24 * day + hour for hour in _WEEKDAY_HOURS]
            periods += range(len(_WEEKDAY_HOURS))
        else:
            hours += [24 * day + hour for hour in _WEEKEND_HOURS]
            periods += range(len(_WEEKDAY_HOURS), SPEED_PERIODS)
    position = np.interp(np.arange(HOURS_PER_WEEK) + 0.5, hours, np.arange(len(hours)))
    earlier = position.astype(int)
    return Blend(np.take(periods, earlier), np.take(periods, earlier + 1), position - earlier)


BLEND_BY_HOUR = _blends()


def speed_blend(slot: Ints) -> Blend:
    hour = slot % HOURS_PER_WEEK
    return Blend(BLEND_BY_HOUR.earlier[hour], BLEND_BY_HOUR.later[hour], BLEND_BY_HOUR.share[hour])


def choice_period(slot: Ints) -> Ints:
    day, hour = np.divmod(slot % HOURS_PER_WEEK, 24)
    weekday = day < _SATURDAY
    conditions = [weekday & (hour >= 7) & (hour < 10), weekday & (hour >= 16) & (hour < 19), (hour >= 10) & (hour < 21)]
    return np.select(conditions, [MORNING_RUSH, EVENING_RUSH, DAYTIME], QUIET)
