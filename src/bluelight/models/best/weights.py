"""How much each training journey counts."""

import numpy as np

from bluelight.arrays import Floats
from bluelight.models.best.settings import BestSettings
from bluelight.units import SECONDS_PER_DAY


def journey_weights(depart_s: Floats, settings: BestSettings) -> Floats:
    """Weights with mean 1. Older journeys count for less, as do those of days with over twice the usual number."""
    _, day, counts = np.unique(depart_s // SECONDS_PER_DAY, return_inverse=True, return_counts=True)
    burst = np.maximum(counts / (2 * np.median(counts)), 1)[day]
    age_days = (depart_s.max() - depart_s) / SECONDS_PER_DAY
    weight = 0.5 ** (age_days / settings.half_life_days) / burst**settings.burst_damping
    return weight / weight.mean()
