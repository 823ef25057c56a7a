"""How often each journey reports, and so how long a silence must be to count as a gap."""

import numpy as np

from bluelight.arrays import Floats, firsts, owners
from bluelight.matching.settings import MatchSettings
from bluelight.matching.tracks import Tracks

_LATE_REPORT = 1.5  # in intervals: any later, and a report was more likely lost than late


def reporting_intervals_s(tracks: Tracks) -> Floats:
    """Each journey's median time between fixes, which no long stop can move. Zero with fewer than two fixes."""
    journey = owners(tracks.first)
    same_journey = journey[:-1] == journey[1:]
    step_journey = journey[1:][same_journey]
    step_s = np.diff(tracks.time_s)[same_journey]
    sorted_s = step_s[np.lexsort((step_s, step_journey))]
    steps = np.bincount(step_journey, minlength=tracks.journey_count)
    middle = firsts(steps)[:-1] + (steps - 1) // 2
    interval_s = np.zeros(tracks.journey_count)
    interval_s[steps > 0] = sorted_s[middle[steps > 0]]
    return interval_s


def gap_limits_s(interval_s: Floats, settings: MatchSettings) -> Floats:
    """The longest time between two fixes of each journey that is not a gap.

    A feed that reports about every `max_gap_s` is often a little late, and that is no gap. A still slower feed earns
    no more allowance, or two fixes an hour apart would teach a speed. The thesis's methods keep to `max_gap_s`.
    """
    max_gap_s = float(settings.max_gap_s)
    if settings.method != "hmm":
        return np.full(len(interval_s), max_gap_s)
    return np.maximum(max_gap_s, _LATE_REPORT * np.minimum(interval_s, max_gap_s))
