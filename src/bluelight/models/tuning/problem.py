"""What a tuner is given."""

from collections.abc import Callable
from typing import NamedTuple

from bluelight.arrays import Floats
from bluelight.models.tuning.settings import TuneSettings


class Problem(NamedTuple):
    """A tuner proposes points in the unit cube until `score` stops it. One seed must always give the same points."""

    score: Callable[[Floats], Floats]  # rows of points to their scores; it raises once the budget is spent
    start: Floats
    step: Floats  # a sensible first move along each axis
    settings: TuneSettings
    seed: int

    def score_one(self, point: Floats) -> float:
        return self.score(point[None])[0]
