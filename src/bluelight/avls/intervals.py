"""The median time between fixes, from counts that add up over the parts of a month."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats


def count_intervals(time_s: Floats, starts: Bools) -> Counter[float]:
    """How often each time lies between two fixes of a journey, each of which begins where `starts` is true."""
    elapsed_s = np.diff(time_s)[~starts[1:]]
    return Counter(pd.Series(elapsed_s[elapsed_s > 0]).value_counts().to_dict())


def median_interval_s(counts: Mapping[float, int]) -> float:
    """Zero if there is none."""
    if not counts:
        return 0.0
    intervals_s = np.array(sorted(counts))
    count_up_to = np.cumsum([counts[interval_s] for interval_s in intervals_s])
    middle_two = [(count_up_to[-1] - 1) // 2, count_up_to[-1] // 2]
    return float(intervals_s[np.searchsorted(count_up_to, middle_two, side="right")].mean())
