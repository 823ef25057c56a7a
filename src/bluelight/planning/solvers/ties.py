"""Choose among plans that cover the same demand. Covering alone gives a spare site no reason to be anywhere useful."""

import numpy as np

from bluelight.arrays import Bools, Floats, Ints

_MOST_ROUNDS = 5
_ROUNDING_ERROR = 1e-9


def nearer_sites(cost: Floats, weight: Floats, vehicles: Ints, *, within: float, forced: Ints) -> Ints:
    """Move sites, one at a time, to lower the weighted cost while no demand loses its cover."""
    no_route = 2 * max(cost.max(initial=0, where=np.isfinite(cost)), within) + 1
    cost = np.minimum(cost[:, weight > 0], no_route)
    weight = weight[weight > 0]
    is_chosen: Bools = vehicles > 0
    for _ in range(_MOST_ROUNDS):
        before = is_chosen.copy()
        for site in np.flatnonzero(before & (forced == 0)):
            is_chosen[site] = False
            without = cost[is_chosen].min(axis=0, initial=no_route)
            relies_on_it = (cost[site] <= within) & (without > within)
            able = np.flatnonzero(~is_chosen & (cost[:, relies_on_it] <= within).all(axis=1))
            total = np.minimum(cost[able], without) @ weight
            gains = total.min() < total[able == site][0] * (1 - _ROUNDING_ERROR)
            is_chosen[able[total.argmin()] if gains else site] = True
        if (is_chosen == before).all():
            break
    return is_chosen.astype(np.int64)
