"""Travel time from distance (Eq 6), and the length of a stop (Eq 7). Times are minutes, as in the paper."""

import numpy as np
from scipy import optimize, special, stats

from bluelight.arrays import Floats
from bluelight.settings import Settings

SHORTEST_STOP_MIN = 2.0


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

        def through(d0: float, d: Floats, t: Floats) -> "TravelCurve":
            beyond = d > d0 if np.ptp(d[d >= d0]) > 1 and (d > d0).sum() > 2 else d >= 0
            spread = np.var(d[beyond])
            a = np.cov(d[beyond], t[beyond], bias=True)[0, 1] / spread if spread > 1e-6 else t.mean() / max(d.mean(), 1)
            b = t[beyond].mean() - a * d[beyond].mean()
            return cls(a=a, b=b, c=(a * d0 + b) / np.sqrt(max(d0, 1)), d0=d0)

        def search(d: Floats, t: Floats) -> "TravelCurve":
            curves = (through(d0, d, t) for d0 in np.unique(np.quantile(d, np.linspace(0.005, 0.97, 194))))
            return min(curves, key=lambda curve: float(np.mean((curve.minutes(d) - t) ** 2)))

        residual = minutes - search(length_m, minutes).minutes(length_m)
        centred = length_m - length_m.mean()
        leverage = 1 / len(length_m) + centred**2 / max((centred**2).sum(), 1e-9)
        cook = residual**2 * leverage / (2 * max(residual.var(), 1e-12) * (1 - leverage) ** 2)
        kept = cook <= max(4 / len(length_m), np.median(cook))
        curve = search(length_m[kept], minutes[kept])
        positive = (minutes > 0) & (curve.minutes(length_m) > 0)
        log_error = np.log(minutes[positive] / curve.minutes(length_m[positive]))
        return curve.model_copy(update={"log_sd": float(stats.median_abs_deviation(log_error, scale="normal"))})


class StopTimes(Settings):
    """Two minutes, plus a draw from the first gamma with chance p, or else from the second."""

    p: float
    rate_1: float
    shape_1: float
    rate_2: float
    shape_2: float

    def draw_minutes(self, count: int, rng: np.random.Generator) -> Floats:
        first = rng.random(count) < self.p
        return SHORTEST_STOP_MIN + rng.gamma(np.where(first, self.shape_1, self.shape_2)) / np.where(
            first, self.rate_1, self.rate_2
        )

    @classmethod
    def fit(cls, minutes: Floats) -> "StopTimes":
        """By maximum likelihood, where the paper searches a grid. The gamma with the smaller shape comes first."""
        x = np.maximum(minutes - SHORTEST_STOP_MIN, 0.01)
        log_x = np.log(x)

        def loss(free: Floats) -> float:
            rate, shape = np.exp(free[1:].reshape(2, 2, 1).transpose(1, 0, 2))
            log_density = shape * np.log(rate) + (shape - 1) * log_x - rate * x - special.gammaln(shape)
            return float(-np.logaddexp(*(log_density - np.logaddexp(0, [[-free[0]], [free[0]]]))).mean())

        mean, bounds = x.mean(), [(-6, 6), *[(-9, 5), (-1, 4.5)] * 2]
        starts = (np.array([-1, np.log(1 / (share * mean)), 0, np.log(4 / mean), np.log(4)]) for share in (0.1, 1.5))
        best = min((optimize.minimize(loss, start, bounds=bounds) for start in starts), key=lambda result: result.fun).x
        p, (rate_1, shape_1, rate_2, shape_2) = special.expit(best[0]), np.exp(best[1:])
        if shape_1 > shape_2:
            p, rate_1, shape_1, rate_2, shape_2 = 1 - p, rate_2, shape_2, rate_1, shape_1
        return cls(p=p, rate_1=rate_1, shape_1=shape_1, rate_2=rate_2, shape_2=shape_2)
