"""How far two routes agree."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats
from bluelight.kernels import lean_kernel
from bluelight.network.legs import Legs
from bluelight.network.routes import Routes

_MIN_LENGTH_M = 1e-9


class _Driven(NamedTuple):
    """By link: what one true route drove of it."""

    from_m: Floats  # the lowest offset
    to_m: Floats  # the highest offset
    unmatched_m: Floats  # the metres that no leg of the other route has yet claimed


def shared_m(routes: Routes, truth: Routes) -> Floats:
    """For each leg of `routes`, the metres that the true route in the same row also drove, in the same direction."""
    link_count = max(routes.link.max(initial=0), truth.link.max(initial=0)) + 1
    driven = _Driven(from_m=np.zeros(link_count), to_m=np.zeros(link_count), unmatched_m=np.zeros(link_count))
    shared = np.zeros(len(routes.link))
    _match_legs(routes.for_kernels(), truth.for_kernels(), driven, shared)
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
    agreement = shared_m(routes, truth) / np.maximum(routes.leg_m, _MIN_LENGTH_M)
    leg_end_m = routes.running_total(routes.leg_m)
    leg_start_m = leg_end_m - routes.leg_m
    quarter_m = routes.length_m / 4
    shares = []
    for quarter in range(4):
        low_m = quarter * quarter_m[routes.route]
        high_m = (quarter + 1) * quarter_m[routes.route]
        inside_m = np.clip(leg_end_m, low_m, high_m) - np.clip(leg_start_m, low_m, high_m)
        shares.append(routes.total(agreement * inside_m) / np.maximum(quarter_m, _MIN_LENGTH_M))
    return np.where(truth.found[:, None], np.column_stack(shares), np.nan)


@lean_kernel
def _match_legs(legs: Legs, truth: Legs, driven: _Driven, shared: Floats) -> None:
    for route in range(len(legs.first) - 1):
        true_legs = range(truth.first[route], truth.first[route + 1])
        for leg in true_legs:
            link = truth.link[leg]
            if driven.unmatched_m[link] == 0 or truth.from_m[leg] < driven.from_m[link]:
                driven.from_m[link] = truth.from_m[leg]
            driven.to_m[link] = max(driven.to_m[link], truth.to_m[leg])
            driven.unmatched_m[link] += truth.to_m[leg] - truth.from_m[leg]

        # A route that drives a link twice shares no more of it than the true route drove.
        for leg in range(legs.first[route], legs.first[route + 1]):
            link = legs.link[leg]
            overlap_m = min(legs.to_m[leg], driven.to_m[link]) - max(legs.from_m[leg], driven.from_m[link])
            shared[leg] = max(0.0, min(overlap_m, driven.unmatched_m[link]))
            driven.unmatched_m[link] -= shared[leg]

        for leg in true_legs:
            link = truth.link[leg]
            driven.to_m[link] = 0.0
            driven.unmatched_m[link] = 0.0
