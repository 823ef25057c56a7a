"""All that `best` has learned. The names of these fields are the keys of a saved model."""

from dataclasses import dataclass

import numpy as np

from bluelight.arrays import Bools, Floats
from bluelight.models.best.boosted_trees import BoostedTrees, Features
from bluelight.models.best.choice import RouteCosts
from bluelight.models.best.speeds import LEAST_SHARE, SpeedFits, Speeds

LEAST_CORRECTION = LEAST_SHARE  # no drive takes less of its links' time, so a search for what is in time can stop
LENGTH_POWER = 0.75  # longer routes are faster


def length_scale(features: Features) -> Floats:
    """What the direct trees multiply."""
    return features.column("length_m") ** LENGTH_POWER


@dataclass(frozen=True, eq=False)
class Correction:
    """Two estimates of the median drive. They err in different ways, so a blend is better than either."""

    ratio: BoostedTrees  # log(driving seconds / base seconds)
    direct: BoostedTrees  # log(driving seconds / `length_scale`), from features that use no learned speed
    direct_share: float

    def driving_s(self, features: Features) -> Floats:
        seconds = features.column("base_s") * np.maximum(np.exp(self.ratio.predict(features)), LEAST_CORRECTION)
        if self.direct_share:
            direct_s = length_scale(features) * np.exp(self.direct.predict(features))
            seconds = seconds ** (1 - self.direct_share) * direct_s**self.direct_share
        return np.maximum(seconds, LEAST_CORRECTION * features.column("route_s"))


@dataclass(frozen=True, eq=False)
class Spread:
    """How far a time may fall from its ETA, as a log ratio. The trees give the log of that."""

    early: BoostedTrees
    late: BoostedTrees


@dataclass(frozen=True, eq=False)
class Distribution:
    at_rest: Spread  # of the whole time, turnout included
    under_way: Spread  # of the drive alone
    z_quantiles: Floats  # of an error over the spread on its side

    def spreads(self, features: Features, under_way: Bools) -> tuple[Floats, Floats]:
        """The early and the late spread of each row."""
        moving = np.count_nonzero(under_way)
        spread = self.under_way if moving else self.at_rest
        early, late = spread.early.predict(features), spread.late.predict(features)
        if 0 < moving < len(features):
            at_rest = features[~under_way]
            early[~under_way], late[~under_way] = (
                self.at_rest.early.predict(at_rest),
                self.at_rest.late.predict(at_rest),
            )
        return np.exp(early), np.exp(late)


@dataclass(frozen=True, eq=False)
class Learned:
    costs: RouteCosts
    disused: Bools  # the links that crews have stopped using, which are dear in `costs`
    snap_slack_m: float
    speeds: Speeds
    gps_speeds: Speeds | None
    correction: Correction
    distribution: Distribution
    off_road_m: float  # the trees have learned what an end costs up to this far from its road

    @property
    def speed_fits(self) -> SpeedFits:
        return SpeedFits(self.speeds, self.gps_speeds)
