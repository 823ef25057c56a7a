"""How much each training journey counts."""

import numpy as np

from bluelight.arrays import Floats
from bluelight.models.best.settings import BestSettings
from bluelight.units import SECONDS_PER_DAY

_LEAST_WEIGHT = 1e-6  # of the newest journey's, so that no weight rounds to nothing
_NEWEST_SHARE = 0.05  # these all count as new, so that a few stray stamps far ahead do not age all the rest


def recency(depart_s: Floats, half_life_days: float) -> Floats:
    """1 for the newest journeys, and less for older ones."""
    age_days = np.maximum(np.quantile(depart_s, 1 - _NEWEST_SHARE) - depart_s, 0) / SECONDS_PER_DAY
    return (0.5 ** (age_days / half_life_days)).clip(_LEAST_WEIGHT)


def journey_weights(depart_s: Floats, settings: BestSettings) -> Floats:
    """Weights with mean 1."""
    weight = recency(depart_s, settings.half_life_days)
    return weight / weight.mean()
