"""Journey times, with their distribution if the method has one."""

from dataclasses import dataclass

import numpy as np

from bluelight.arrays import Floats


def quantile_levels(count: int) -> Floats:
    """The middles of `count` equal steps of probability."""
    return (np.arange(count) + 0.5) / count


@dataclass(frozen=True, eq=False)
class Estimate:
    """With a spread, a time is `eta_s * exp(spread * z)`, where `z` has the given quantiles."""

    eta_s: Floats
    spread: Floats | None = None
    z_quantiles: Floats | None = None  # at `quantile_levels`

    def quantile_s(self, probability: float) -> Floats:
        if self.spread is None or self.z_quantiles is None:
            return np.full(len(self.eta_s), np.nan)
        z = np.interp(probability, quantile_levels(len(self.z_quantiles)), self.z_quantiles)
        return self.eta_s * np.exp(self.spread * z)

    def mean_s(self) -> Floats:
        if self.spread is None or self.z_quantiles is None:
            return self.eta_s  # the published methods add up mean times
        return self.eta_s * np.exp(self.spread[:, None] * self.z_quantiles).mean(axis=1)

    def chance_within(self, limit_s: float) -> Floats:
        if self.spread is None or self.z_quantiles is None:
            return np.full(len(self.eta_s), np.nan)
        z = np.log(max(limit_s, 1e-9) / np.maximum(self.eta_s, 1e-9)) / self.spread
        chance = np.interp(z, self.z_quantiles, quantile_levels(len(self.z_quantiles)), left=0, right=1)
        return np.where(np.isnan(z), np.nan, chance)
