"""How far two routes agree."""

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.kernels import lean_kernel
from bluelight.network.routes import Routes


def shared_m(routes: Routes, truth: Routes) -> Floats:
    """For each leg of `routes`, the metres that the true route in the same row also drove, in the same direction."""
    shared = np.zeros(len(routes.link))
    scratch = np.zeros((max(routes.link.max(initial=0), truth.link.max(initial=0)) + 1, 3))
    ours, theirs = ((side.first, side.link, side.from_m, side.to_m) for side in (routes, truth))
    _share(ours, theirs, scratch, shared)
    return shared


def irlf(routes: Routes, truth: Routes) -> Floats:
    """Incorrect road length fraction (Poulton 2019, Eq 5.5): metres missed plus metres added, over true metres.

    A missing route misses everything and scores 1. NaN where the true route is missing or has no length.
    """
    both_m = np.nan_to_num(routes.total(shared_m(routes, truth)))
    true_m = np.where(truth.length_m > 0, truth.length_m, np.nan)
    return (np.nan_to_num(routes.length_m) + true_m - 2 * both_m) / true_m


def similarity_by_quarter(routes: Routes, truth: Routes) -> Floats:
    """For each route, the share of each quarter of its length that the true route also drove (Poulton 2019, 6.8.3)."""
    agreement = shared_m(routes, truth) / np.maximum(routes.leg_m, 1e-9)
    end_m, quarter_m = routes.running_total(routes.leg_m), routes.length_m / 4
    shares = []
    for quarter in range(4):
        low, high = quarter * quarter_m[routes.route], (quarter + 1) * quarter_m[routes.route]
        inside_m = np.clip(end_m, low, high) - np.clip(end_m - routes.leg_m, low, high)
        shares.append(routes.total(agreement * inside_m) / np.maximum(quarter_m, 1e-9))
    return np.where(truth.found[:, None], np.column_stack(shares), np.nan)


@lean_kernel
def _share(
    ours: tuple[Ints, Ints, Floats, Floats], theirs: tuple[Ints, Ints, Floats, Floats], driven: Floats, shared: Floats
) -> None:
    first, link, from_m, to_m = ours
    true_first, true_link, true_from_m, true_to_m = theirs
    for route in range(len(first) - 1):
        # By link: the lowest and highest offset that the true route drove, and its metres not yet accounted for.
        for leg in range(true_first[route], true_first[route + 1]):
            on = true_link[leg]
            driven[on, 0] = min(driven[on, 0], true_from_m[leg]) if driven[on, 2] else true_from_m[leg]
            driven[on, 1] = max(driven[on, 1], true_to_m[leg])
            driven[on, 2] += true_to_m[leg] - true_from_m[leg]
        for leg in range(first[route], first[route + 1]):
            on = link[leg]
            overlap_m = min(to_m[leg], driven[on, 1]) - max(from_m[leg], driven[on, 0])
            shared[leg] = max(0.0, min(overlap_m, driven[on, 2]))
            driven[on, 2] -= shared[leg]
        for leg in range(true_first[route], true_first[route + 1]):
            driven[true_link[leg], 1] = driven[true_link[leg], 2] = 0.0
