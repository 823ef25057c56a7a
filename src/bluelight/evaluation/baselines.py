"""What a service could build without a road model. Baselines are scored beside the methods, and answer no query."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from bluelight.arrays import Floats
from bluelight.errors import InputError
from bluelight.evaluation.names import COORDINATE_BOOSTING, DISTANCE_CURVE
from bluelight.matching.drives import Journeys
from bluelight.models.best.boosted_trees import BoostedTrees, Features
from bluelight.models.best.boosting import MEDIAN_LOG_RATIO, Examples, fit_trees
from bluelight.models.model import Model
from bluelight.models.queries import Queries
from bluelight.units import HOURS_PER_WEEK

_MIN_BAND_JOURNEYS = 10
_MOST_TREES = 400
_NEWEST_SHARE = 0.15
_ROWS_FOR_EVERY_TREE = 100_000  # so many can bear all the trees, which saves the trial that counts them


class DistanceCurve(NamedTuple):
    """Median time against straight-line distance. It never falls."""

    straight_m: Floats
    median_s: Floats

    @classmethod
    def fit(cls, straight_m: Floats, actual_s: Floats) -> "DistanceCurve":
        """Through the medians of bands of distance, which hold equal numbers of journeys."""
        count = len(straight_m)
        band_count = max(min(round(count ** (1 / 3)), count // _MIN_BAND_JOURNEYS), 1)
        bands = np.array_split(np.argsort(straight_m, kind="stable"), band_count)
        middle_m = np.array([np.median(straight_m[band]) for band in bands])
        median_s = np.array([np.median(actual_s[band]) for band in bands])
        return cls(middle_m, isotonic_regression(median_s).x)

    def seconds(self, straight_m: Floats) -> Floats:
        """Beyond its last band, the curve goes on at the slope of its further half."""
        halfway = (len(self.straight_m) - 1) // 2
        rise_s = self.median_s[-1] - self.median_s[halfway]
        run_m = max(self.straight_m[-1] - self.straight_m[halfway], 1)
        beyond_m = np.maximum(straight_m - self.straight_m[-1], 0)
        return np.interp(straight_m, self.straight_m, self.median_s) + beyond_m * rise_s / run_m


def baseline_etas_s(model: Model, training: Journeys, asked: Queries, *, seed: int) -> dict[str, Floats]:
    """By baseline, its answers. The model lends its projection, time zone and vehicle types, and nothing else."""
    known, actual_s = _timed_journeys(model, training)
    curve = DistanceCurve.fit(_straight_m(known), actual_s)
    known_curve_s = curve.seconds(_straight_m(known))
    # The trees learn a ratio to the curve. With these weights, they make the error in seconds least.
    weight = known_curve_s / known_curve_s.mean()
    trees = _fit_boosting(Examples(_features(known), np.log(actual_s / known_curve_s), weight), seed)
    curve_s = curve.seconds(_straight_m(asked))
    return {DISTANCE_CURVE: curve_s, COORDINATE_BOOSTING: curve_s * np.exp(trees.predict(_features(asked)))}


def distance_curve_s(model: Model, training: Journeys, asked: Queries) -> Floats:
    known, actual_s = _timed_journeys(model, training)
    return DistanceCurve.fit(_straight_m(known), actual_s).seconds(_straight_m(asked))


def _timed_journeys(model: Model, training: Journeys) -> tuple[Queries, Floats]:
    """Those whose whole times may be learned from, the oldest first, and their times."""
    journeys = training.journeys[training.timed].sort_values("depart", kind="stable")
    queries = model.to_queries(journeys)
    actual_s = journeys.actual_s.to_numpy(dtype=float)
    usable = np.isfinite(_straight_m(queries)) & (actual_s > 0)
    if not usable.any():
        raise InputError(
            f"none of the {len(training):,} training journeys is soundly timed, so no baseline can be fitted. Give "
            "the journeys that the model learned from."
        )
    return queries[usable], actual_s[usable]


def _fit_boosting(examples: Examples, seed: int) -> BoostedTrees:
    """The newest journeys say how many trees help, and then all journeys are learned from."""
    count = len(examples.target)
    trees = _MOST_TREES
    if count < _ROWS_FOR_EVERY_TREE:
        first_newest = count - int(_NEWEST_SHARE * count)
        older = examples.rows(slice(first_newest))
        newest = examples.rows(slice(first_newest, None))
        trees = fit_trees(older, MEDIAN_LOG_RATIO, trees=trees, seed=seed, stop_on=newest).tree_count
    return fit_trees(examples, MEDIAN_LOG_RATIO, trees=trees, seed=seed)


def _straight_m(queries: Queries) -> Floats:
    return np.hypot(queries.to_x - queries.from_x, queries.to_y - queries.from_y)


def _features(queries: Queries) -> Features:
    east_m = queries.to_x - queries.from_x
    north_m = queries.to_y - queries.from_y
    vehicle, hour = np.divmod(queries.slot, HOURS_PER_WEEK)
    return Features.of(
        {
            "from_x": queries.from_x,
            "from_y": queries.from_y,
            "to_x": queries.to_x,
            "to_y": queries.to_y,
            # A tree splits along one axis at a time, so the diagonals let it follow streets that run askew.
            "from_north_east": queries.from_y + queries.from_x,
            "from_north_west": queries.from_y - queries.from_x,
            "to_north_east": queries.to_y + queries.to_x,
            "to_north_west": queries.to_y - queries.to_x,
            "east_m": east_m,
            "north_m": north_m,
            "straight_m": _straight_m(queries),
            "grid_m": np.abs(east_m) + np.abs(north_m),
            "bearing": np.arctan2(east_m, north_m),
            "hour_of_day": hour % 24,
            "weekday": hour // 24,
            "vehicle": vehicle,
            "under_way": queries.under_way.astype(float),  # the methods are told this too
        }
    )
