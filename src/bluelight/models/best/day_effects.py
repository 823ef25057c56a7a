"""How much slower than usual each day was, so that a holiday or a storm is not learned as its weekday's speed.

The log of each journey's time over its route's is split into the hour of the week and the effects of its own dates,
by ridge regression. A day with a great many journeys then says no more about its weekday than any other day does.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import lsqr

from bluelight.arrays import Bools, Floats, Ints, totals
from bluelight.models.best import groups
from bluelight.models.best.weights import recency
from bluelight.models.queries import Queries
from bluelight.units import HOURS_PER_WEEK

_MIDDLE_ZONE_H = -1.5  # with this, no clock that changes for summer also changes the date by rounding
_DAY_STARTS_H = 4
# How far each kind of effect is expected to move the log of a time.
_HOUR_OF_WEEK_SD = 0.08
_SEASON_SD = 0.03
_DAY_SD = 0.04
_SPELL_SD = 0.05
_SPELL_H = 3
_SEASON_DAYS = (7, 21)
_LEVEL_HALF_LIFE_SHARE = 0.25  # one figure for the whole city needs few journeys, so it can follow the seasons
_JOURNEYS_FOR_HALF_A_DAY = 30
_ROUNDS = 6
_LEAST_SD = 0.02
_SD_PER_MEDIAN_DEVIATION = 1.48


def day_effects(queries: Queries, slowness: Floats, *, known: Bools, half_life_days: float, slots: int) -> Floats:
    """By journey: the factor by which its day and hours were slower than usual.

    `slowness` is the log of a time over that of its route at any hour. Only the `known` rows of it are used.
    """
    hour = _local_hours(queries)
    # Journeys of one hour and one vehicle type share a row of the design, however many they are.
    _, one_of_each, row = np.unique(hour * slots + queries.slot, return_index=True, return_inverse=True)
    passing, design = _designs(hour[one_of_each], queries.slot[one_of_each], slots)
    weights = _robust_ridge(design, row[known], slowness[known])
    effect = (passing @ weights[: passing.shape[1]])[row]
    weight = recency(queries.depart_s[known], _LEVEL_HALF_LIFE_SHARE * half_life_days)
    return np.exp(effect - _usual(effect[known], _days(hour[known]), weight))


def _designs(hour: Ints, slot: Ints, slots: int) -> tuple[csr_array, csr_array]:
    """That of the effects which pass, and that of all effects, which begins with them."""
    day = _days(hour)
    passing = groups.side_by_side(
        _SPELL_SD * groups.one_hot((hour - _DAY_STARTS_H) // _SPELL_H),
        _DAY_SD * groups.one_hot(day),
        *(_SEASON_SD * groups.one_hot(day // days) for days in _SEASON_DAYS),
    )
    level = groups.one_hot(np.zeros_like(day))
    # A spell must not be taken for passing if it comes back every week, even where there are only two weeks.
    weekly_spell = groups.one_hot((slot - _DAY_STARTS_H) % HOURS_PER_WEEK // _SPELL_H)
    recurring = groups.side_by_side(groups.slot_design(slots)[slot], weekly_spell)
    return passing, groups.side_by_side(passing, level, _HOUR_OF_WEEK_SD * recurring)


def _days(hour: Ints) -> Ints:
    return (hour - _DAY_STARTS_H) // 24


def _local_hours(queries: Queries) -> Ints:
    """Hours by the local clock, from a midnight."""
    hour_of_day = queries.slot % 24
    return 24 * np.round((queries.depart_s // 3600 - hour_of_day - _MIDDLE_ZONE_H) / 24).astype(int) + hour_of_day


def _robust_ridge(design: csr_array, row: Ints, target: Floats) -> Floats:
    """Each weight is expected to be about 1 in size, but one that proves larger is then held back less.

    So a strong effect goes whole to the one weight that explains it. A target that is far off counts for less.
    `row` is each target's row of the design.
    """
    rows, columns = design.shape
    residual = target - np.median(target)
    size = np.ones(columns)
    for _ in range(_ROUNDS):
        sd = max(_SD_PER_MEDIAN_DEVIATION * float(np.median(np.abs(residual))), _LEAST_SD)
        trust = 1 / (sd * np.maximum(np.abs(residual), sd))
        # The targets of one row pull as their weighted mean does, with all their trust together.
        root_trust = np.sqrt(totals(row, trust, rows))
        scaled_mean = totals(row, trust * target, rows) / np.where(root_trust > 0, root_trust, 1)
        weights = size * lsqr(diags_array(root_trust) @ design @ diags_array(size), scaled_mean, damp=1.0)[0]
        residual = target - (design @ weights)[row]
        size = np.maximum(np.abs(weights), 1)
    return weights


def _usual(effect: Floats, day: Ints, weight: Floats) -> float:
    """The mean over days. A day with few journeys counts for little, and a very busy one for no more than one day."""
    _, position, journeys = np.unique(day, return_inverse=True, return_counts=True)
    return float(np.average(effect, weights=weight / (journeys[position] + _JOURNEYS_FOR_HALF_A_DAY)))
