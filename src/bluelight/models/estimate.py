"""Journey times, with their distribution if the method has one."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from bluelight.arrays import Bools, Floats


@cache
def quantile_levels(count: int) -> Floats:
    """The middles of `count` equal steps of probability."""
    return (np.arange(count) + 0.5) / count


@dataclass(frozen=True, eq=False)
class Estimate:
    """With a spread, a time is `eta_s * exp(spread * z)`, where `z` has the given quantiles.

    Lateness and earliness differ in size, so `early_spread` takes the place of `spread` where `z` is negative.
    """

    eta_s: Floats
    spread: Floats | None = None
    z_quantiles: Floats | None = None  # at `quantile_levels`
    early_spread: Floats | None = None

    def quantile_s(self, probability: float) -> Floats:
        if self.z_quantiles is None:
            return np.full(len(self.eta_s), np.nan)
        z = np.interp(probability, quantile_levels(len(self.z_quantiles)), self.z_quantiles)
        return self.eta_s * np.exp(self._spread(early=z < 0) * z)

    def mean_s(self) -> Floats:
        if self.z_quantiles is None:
            return self.eta_s  # the published methods add up mean times
        z = self.z_quantiles[:, None]
        return self.eta_s * np.exp(self._spread(early=z < 0) * z).mean(axis=0)

    def chance_within(self, limit_s: float) -> Floats:
        if self.z_quantiles is None:
            return np.full(len(self.eta_s), np.nan)
        log_ratio = np.log(max(limit_s, 1e-9) / np.maximum(self.eta_s, 1e-9))
        z = log_ratio / self._spread(early=log_ratio < 0)
        chance = np.interp(z, self.z_quantiles, quantile_levels(len(self.z_quantiles)), left=0, right=1)
        return np.where(np.isnan(z), np.nan, chance)

    def _spread(self, *, early: Bools | np.bool_) -> Floats:
        assert self.spread is not None
        return np.where(early, self.spread if self.early_spread is None else self.early_spread, self.spread)
