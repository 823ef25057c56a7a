"""Travel time from distance (Eq 6), and the length of a stop (Eq 7). Times are minutes, as in the paper."""

import numpy as np
from scipy import optimize, special, stats

from bluelight.arrays import Bools, Floats
from bluelight.settings import Settings

SHORTEST_STOP_MIN = 2.0
_D0_QUANTILES = np.linspace(0.005, 0.97, 194)  # of the lengths, at every half of a percent
_LEAST_EXTRA_MIN = 0.01  # a gamma's density needs a time above zero
_LOGIT_BOUNDS = (-6, 6)
_LOG_RATE_BOUNDS = (-9, 5)
_LOG_SHAPE_BOUNDS = (-1, 4.5)


class TravelCurve(Settings):
    """c * sqrt(d) up to d0 metres, and a * d + b beyond. `log_sd` is the spread of Eq 4, taken as constant."""

    a: float
    b: float
    c: float
    d0: float
    log_sd: float = 0

    def minutes(self, length_m: Floats) -> Floats:
        return np.where(length_m <= self.d0, self.c * np.sqrt(length_m), self.a * length_m + self.b)

    @classmethod
    def fit(cls, length_m: Floats, minutes: Floats) -> "TravelCurve":
        """As in 4.2.5: drop outliers by Cook's distance, regress beyond d0, join the root to it, and search for d0."""
        rough = _best_curve(length_m, minutes)
        kept = _not_outliers(length_m, residual=minutes - rough.minutes(length_m))
        curve = _best_curve(length_m[kept], minutes[kept])
        return curve.model_copy(update={"log_sd": _log_spread(minutes, curve.minutes(length_m))})


def _best_curve(length_m: Floats, minutes: Floats) -> TravelCurve:
    def squared_error(curve: TravelCurve) -> float:
        return float(np.mean((curve.minutes(length_m) - minutes) ** 2))

    candidates = np.unique(np.quantile(length_m, _D0_QUANTILES))
    curves = [_curve_joined_at(d0, length_m, minutes) for d0 in candidates]
    return min(curves, key=squared_error)


def _curve_joined_at(d0: float, length_m: Floats, minutes: Floats) -> TravelCurve:
    on_line = length_m > d0
    enough_for_a_line = np.ptp(length_m[length_m >= d0]) > 1 and on_line.sum() > 2
    if not enough_for_a_line:
        on_line = length_m >= 0
    variance = np.var(length_m[on_line])
    if variance > 1e-6:
        a = np.cov(length_m[on_line], minutes[on_line], bias=True)[0, 1] / variance
    else:  # lengths that are all alike show no slope, so take the mean pace
        a = minutes.mean() / max(length_m.mean(), 1)
    b = minutes[on_line].mean() - a * length_m[on_line].mean()
    c = (a * d0 + b) / np.sqrt(max(d0, 1))
    return TravelCurve(a=a, b=b, c=c, d0=d0)


def _not_outliers(length_m: Floats, residual: Floats) -> Bools:
    """Those whose Cook's distance is within the usual 4 / n, and never fewer than half."""
    count = len(length_m)
    centred = length_m - length_m.mean()
    leverage = 1 / count + centred**2 / max((centred**2).sum(), 1e-9)
    variance = max(residual.var(), 1e-12)
    cooks_distance = residual**2 * leverage / (2 * variance * (1 - leverage) ** 2)
    return cooks_distance <= max(4 / count, np.median(cooks_distance))


def _log_spread(minutes: Floats, predicted: Floats) -> float:
    """A standard deviation of the log errors that outliers do not sway."""
    positive = (minutes > 0) & (predicted > 0)
    log_error = np.log(minutes[positive] / predicted[positive])
    return float(stats.median_abs_deviation(log_error, scale="normal"))


class StopTimes(Settings):
    """Two minutes, plus a draw from the first gamma with chance p, or else from the second."""

    p: float
    rate_1: float
    shape_1: float
    rate_2: float
    shape_2: float

    def draw_minutes(self, count: int, rng: np.random.Generator) -> Floats:
        from_first = rng.random(count) < self.p
        shape = np.where(from_first, self.shape_1, self.shape_2)
        rate = np.where(from_first, self.rate_1, self.rate_2)
        return SHORTEST_STOP_MIN + rng.gamma(shape) / rate

    @classmethod
    def fit(cls, minutes: Floats) -> "StopTimes":
        """By maximum likelihood, where the paper searches a grid. The gamma with the smaller shape comes first."""
        best = _likeliest_mixture(np.maximum(minutes - SHORTEST_STOP_MIN, _LEAST_EXTRA_MIN))
        p = special.expit(best[0])
        rate_1, shape_1, rate_2, shape_2 = np.exp(best[1:])
        if shape_1 > shape_2:
            return cls(p=1 - p, rate_1=rate_2, shape_1=shape_2, rate_2=rate_1, shape_2=shape_1)
        return cls(p=p, rate_1=rate_1, shape_1=shape_1, rate_2=rate_2, shape_2=shape_2)


def _likeliest_mixture(minutes: Floats) -> Floats:
    """The logit of p, and then the logs of the first gamma's rate and shape and of the second's."""
    log_minutes = np.log(minutes)

    def log_gamma_density(rate: float, shape: float) -> Floats:
        return shape * np.log(rate) + (shape - 1) * log_minutes - rate * minutes - special.gammaln(shape)

    def loss(mixture: Floats) -> float:
        log_p = -np.logaddexp(0, -mixture[0])
        log_not_p = -np.logaddexp(0, mixture[0])
        rate_1, shape_1, rate_2, shape_2 = np.exp(mixture[1:])
        from_first = log_gamma_density(rate_1, shape_1) + log_p
        from_second = log_gamma_density(rate_2, shape_2) + log_not_p
        return float(-np.logaddexp(from_first, from_second).mean())

    bounds = [_LOGIT_BOUNDS, _LOG_RATE_BOUNDS, _LOG_SHAPE_BOUNDS, _LOG_RATE_BOUNDS, _LOG_SHAPE_BOUNDS]
    mean = minutes.mean()
    results = []
    # The first gamma may be of brief stops or of long ones, so search from both. The second begins at the mean.
    for first_mean in (0.1 * mean, 1.5 * mean):
        start = np.array([-1, np.log(1 / first_mean), 0, np.log(4 / mean), np.log(4)])
        results.append(optimize.minimize(loss, start, bounds=bounds))
    return min(results, key=lambda result: result.fun).x
