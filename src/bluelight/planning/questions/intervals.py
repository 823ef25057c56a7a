"""Means with 95% intervals, for calls that come in batches.

Calls that are close in time share their luck, since they meet the same busy vehicles. So the standard error comes from
how the batches differ, and not from how the calls do.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats


class Interval(NamedTuple):
    """The bounds are NaN if there was only one batch."""

    mean: float
    low: float
    high: float

    @property
    def excludes_zero(self) -> bool:
        return self.low > 0 or self.high < 0


def group_means(values: pd.Series, *, group: pd.Series, batch: pd.Series) -> pd.DataFrame:
    """By group: the `mean`, its standard `error`, and the degrees of `freedom` of that."""
    mean = values.groupby(group).mean()
    batch_residual = (values - group.map(mean)).groupby([group, batch]).sum()
    squares = (batch_residual**2).groupby(level=0)
    freedom = (squares.size() - 1).replace(0, np.nan)
    error = np.sqrt(squares.sum() * squares.size() / freedom) / values.groupby(group).size()
    return pd.DataFrame({"mean": mean, "error": error, "freedom": freedom})


def mean_interval(values: pd.Series, batch: pd.Series) -> Interval:
    if values.empty:
        return Interval(np.nan, np.nan, np.nan)
    mean, error, freedom = group_means(values.astype(float), group=pd.Series(0, values.index), batch=batch).iloc[0]
    half_width = stats.t.ppf(0.975, freedom) * error
    return Interval(float(mean), float(mean - half_width), float(mean + half_width))


def share_interval(hits: pd.Series, batch: pd.Series, *, distinct_calls: int) -> Interval:
    """No narrower than Wilson's interval, since a few calls may all be in time, and their batches then agree."""
    by_batch = mean_interval(hits, batch)
    if hits.empty:
        return by_batch
    z_squared = stats.norm.ppf(0.975) ** 2
    share = by_batch.mean
    centre = (distinct_calls * share + z_squared / 2) / (distinct_calls + z_squared)
    half_width = np.sqrt(z_squared * (distinct_calls * share * (1 - share) + z_squared / 4))
    half_width /= distinct_calls + z_squared
    low = np.fmin(by_batch.low, centre - half_width)
    high = np.fmax(by_batch.high, centre + half_width)
    return Interval(share, max(float(low), 0.0), min(float(high), 1.0))
