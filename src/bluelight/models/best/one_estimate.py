"""`BestMethod.estimate` for one route, within a kernel."""

import math
from typing import Any, NamedTuple

import numpy as np

from bluelight.arrays import Floats
from bluelight.kernels import kernel
from bluelight.models.best.boosted_trees import Forest, walk_forest
from bluelight.models.best.features import NAMES, Asked, FeatureTables, describe
from bluelight.models.best.learned import LEAST_CORRECTION, LENGTH_POWER
from bluelight.models.best.method import BestMethod
from bluelight.models.estimate import quantile_levels
from bluelight.network.legs import Legs
from bluelight.units import HOURS_PER_WEEK


class Figures(NamedTuple):
    eta_s: float
    p10_s: float
    p90_s: float
    standing_s: float  # of the ETA, that which is spent on no road: turnout, and the way off the road
    from_off_road_m: float
    to_off_road_m: float


class _Bound(NamedTuple):
    """One end of the interval."""

    z: float
    at_rest: Forest
    under_way: Forest


class Estimator(NamedTuple):
    tables: FeatureTables
    ratio: Forest
    direct: Forest
    direct_share: float
    p10: _Bound
    p90: _Bound
    turnout_s: Floats  # by vehicle type
    off_road_mps: float
    free_m: float


def make_estimator(method: BestMethod) -> Estimator:
    correction, distribution = method.learned.correction, method.learned.distribution

    def bound(probability: float) -> _Bound:
        z = float(np.interp(probability, quantile_levels(len(distribution.z_quantiles)), distribution.z_quantiles))
        trees = [spread.early if z < 0 else spread.late for spread in (distribution.at_rest, distribution.under_way)]
        return _Bound(z, *(each.forest(NAMES) for each in trees))

    return Estimator(
        tables=method.feature_maker.tables,
        ratio=correction.ratio.forest(NAMES),
        direct=correction.direct.forest(NAMES),
        direct_share=float(correction.direct_share),
        p10=bound(0.1),
        p90=bound(0.9),
        turnout_s=method.turnout.at_rest_s(np.arange(0, len(method.learned.speeds.factor), HOURS_PER_WEEK)).astype(
            float
        ),
        off_road_mps=method.off_road.mps,
        free_m=float(method.off_road.free_m),
    )


@kernel
def estimate_one(estimator: Estimator, legs: Legs, asked: Asked, under_way: bool) -> Figures:
    records = describe(estimator.tables, legs, legs.link, asked)
    row, values = records[0], records.view(np.float64)
    beyond_m = max(row.from_off_road_m - estimator.free_m, 0.0) + max(row.to_off_road_m - estimator.free_m, 0.0)
    standing_s = min(beyond_m, math.hypot(row.to_x - row.from_x, row.to_y - row.from_y)) / estimator.off_road_mps
    eta_s = _driving_s(estimator, row, values) + standing_s
    if eta_s > 0 and not under_way:
        turnout_s = estimator.turnout_s[asked.slot[0] // HOURS_PER_WEEK]
        eta_s += turnout_s
        standing_s += turnout_s
    p10_s = eta_s * _bound_ratio(estimator.p10, values, under_way)
    p90_s = eta_s * _bound_ratio(estimator.p90, values, under_way)
    return Figures(eta_s, p10_s, p90_s, standing_s, row.from_off_road_m, row.to_off_road_m)


@kernel
def _driving_s(estimator: Estimator, row: Any, values: Floats) -> float:
    seconds = row.base_s * max(math.exp(walk_forest(estimator.ratio, values)), LEAST_CORRECTION)
    if estimator.direct_share:
        direct_s = row.length_m**LENGTH_POWER * math.exp(walk_forest(estimator.direct, values))
        seconds = seconds ** (1 - estimator.direct_share) * direct_s**estimator.direct_share
    return max(seconds, LEAST_CORRECTION * row.route_s)


@kernel
def _bound_ratio(bound: _Bound, values: Floats, under_way: bool) -> float:
    return math.exp(math.exp(walk_forest(bound.under_way if under_way else bound.at_rest, values)) * bound.z)
