"""How much each training journey counts."""

from bluelight.arrays import Floats
from bluelight.models.best.settings import BestSettings
from bluelight.units import SECONDS_PER_DAY

_LEAST_WEIGHT = 1e-6  # of the newest journey's, so that no weight rounds to nothing


def journey_weights(depart_s: Floats, settings: BestSettings) -> Floats:
    """Weights with mean 1. Older journeys count for less."""
    age_days = (depart_s.max() - depart_s) / SECONDS_PER_DAY
    weight = (0.5 ** (age_days / settings.half_life_days)).clip(_LEAST_WEIGHT)
    return weight / weight.mean()
