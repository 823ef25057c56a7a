"""Find the links that crews have lately stopped using, such as a road that has closed.

Months of passes outweigh a few weeks of none, so learning route choice alone would go on sending vehicles there.
"""

from operator import sub
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from bluelight.arrays import Bools, Floats, Ints, occurrences
from bluelight.kernels import together
from bluelight.models.best.batching import few_at_a_time, on_threads
from bluelight.network.packed_routes import AnyRoutes
from bluelight.routing.similarity import shared_m
from bluelight.units import SECONDS_PER_DAY

_DAYS_TRIED = (7, 10, 14, 21, 30, 45, 60, 90, 135, 200)  # under a week, it may be a street fair or the weekend
_MAX_SHARE_LEFT = 0.2  # not zero, since sparse fixes are matched through a closed road now and then
_MIN_EVIDENCE = 15.0  # a log-likelihood ratio; chance gives as much for about one link in ten million


class Disused(NamedTuple):
    links: Bools
    since_s: float  # the earliest time from which any of them was avoided


class _Counts(NamedTuple):
    """By link, over some journeys."""

    journeys: int
    driven: Ints
    sent: Ints  # how often the model's route uses the link
    followed: Ints  # how often both do

    def minus(self, other: "_Counts") -> "_Counts":
        return _Counts._make(map(sub, self, other))


def find_disused(
    driven: AnyRoutes, predicted: AnyRoutes, depart_s: Floats, *, links: int, known: Bools | None = None
) -> Disused:
    """Links that the model still chooses, and that crews did use, but now avoid on those very journeys.

    A link that merely lost its traffic, as when a station moves, is not one: the model sends nobody there either.
    `known` picks the journeys to judge by.
    """
    known = np.ones(len(depart_s), dtype=bool) if known is None else known
    if not known.any():
        return Disused(np.zeros(links, dtype=bool), np.inf)
    batches = on_threads(lambda some: shared_m(predicted[some], driven[some]) > 0, few_at_a_time(driven))
    followed = np.concatenate(list(batches))

    def count(journeys: Bools) -> _Counts:
        legs = np.repeat(journeys, predicted.counts)
        by_link = together(
            lambda: occurrences(driven.link, links, where=np.repeat(journeys, driven.counts)),
            lambda: occurrences(predicted.link, links, where=legs),
            lambda: occurrences(predicted.link, links, where=legs & followed),
        )
        return _Counts(int(journeys.sum()), *by_link)

    every = count(known)
    best_evidence = np.zeros(links)
    since_s = np.full(links, np.inf)
    for days in _DAYS_TRIED:
        cutoff_s = depart_s[known].max() - days * SECONDS_PER_DAY
        if cutoff_s <= depart_s[known].min():
            break
        after = count(known & (depart_s >= cutoff_s))
        evidence = _evidence_of_a_fall(every.minus(after), after)
        since_s[evidence > best_evidence] = cutoff_s
        best_evidence = np.maximum(best_evidence, evidence)
    disused = best_evidence >= _MIN_EVIDENCE
    return Disused(disused, float(since_s[disused].min(initial=np.inf)))


def _evidence_of_a_fall(before: _Counts, after: _Counts) -> Floats:
    """How much likelier two rates of following the model are than one; zero where the link is still in use."""
    traffic_fell = after.driven / after.journeys < _MAX_SHARE_LEFT * before.driven / before.journeys
    following_fell = after.followed * before.sent < _MAX_SHARE_LEFT * before.followed * after.sent
    two_rates = _log_likelihood(before.followed, before.sent) + _log_likelihood(after.followed, after.sent)
    one_rate = _log_likelihood(before.followed + after.followed, before.sent + after.sent)
    return np.where(traffic_fell & following_fell, two_rates - one_rate, 0)


def _log_likelihood(successes: Ints, trials: Ints) -> Floats:
    rate = successes / np.maximum(trials, 1)
    return xlogy(successes, rate) + xlogy(trials - successes, 1 - rate)
