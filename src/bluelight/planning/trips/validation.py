"""Do generated trips look like held-out real ones? (4.3)"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage, stats

from bluelight.arrays import Floats
from bluelight.errors import InputError
from bluelight.planning.trips.model import MOVEMENTS, PATTERNS

_BINS = 256
_TOP_QUANTILE = 0.999
_LEAST_WIDTH = 1e-6


class Quantity(NamedTuple):
    measure: str  # such as length_m
    of: str  # a kind of movement, or a pattern of trip


class Densities(NamedTuple):
    grid: Floats
    real: Floats
    generated: Floats


def validate_trips(real: pd.DataFrame, generated: pd.DataFrame) -> pd.DataFrame:
    """The KL divergence of generated from real (Eq 8, with its missing logarithm), and the two-sample KS test."""
    generated_samples = samples(generated)
    rows = [_compare(quantity, sample, generated_samples[quantity]) for quantity, sample in samples(real).items()]
    return pd.DataFrame(rows).round(4)


def _compare(quantity: Quantity, real: Floats, generated: Floats) -> dict[str, Any]:
    if min(len(real), len(generated)) < 2:
        raise InputError(
            f"there are too few {quantity.of} to compare: {len(real)} real and {len(generated)} generated."
        )
    test = stats.ks_2samp(real, generated, method="asymp")
    smooth = densities(real, generated)
    return {
        "measure": quantity.measure,
        "of": quantity.of,
        "real": len(real),
        "generated": len(generated),
        "kl": stats.entropy(smooth.real, smooth.generated),
        "ks": test.statistic,
        "ks_p": test.pvalue,
    }


def samples(trips: pd.DataFrame) -> dict[Quantity, Floats]:
    found = {}
    for measure in ("length_m", "duration_s"):
        for movement in MOVEMENTS:
            found[Quantity(measure, movement)] = trips[measure][trips.movement == movement].to_numpy()
    busy_s = trips.duration_s + trips.stop_s.fillna(0)
    for pattern in PATTERNS:
        own = trips.pattern == pattern
        found[Quantity("trip_duration_s", pattern)] = busy_s[own].groupby(trips.trip[own]).sum().to_numpy()
    return found


def densities(real: Floats, generated: Floats) -> Densities:
    """By a Gaussian kernel whose width suits the real sample. The paper does not say how it smooths its own."""
    width = _silvermans_width(real)
    top = max(np.quantile(real, _TOP_QUANTILE), np.quantile(generated, _TOP_QUANTILE)) + 3 * width
    edges = np.linspace(0, top, _BINS + 1)
    return Densities(
        grid=(edges[1:] + edges[:-1]) / 2,
        real=_density(real, edges, width),
        generated=_density(generated, edges, width),
    )


def _silvermans_width(sample: Floats) -> float:
    spread = sample.std()
    quartile_spread = stats.iqr(sample) / 1.34
    if quartile_spread > 0:
        spread = min(spread, quartile_spread)
    return max(0.9 * spread * len(sample) ** -0.2, _LEAST_WIDTH)


def _density(sample: Floats, edges: Floats, width: float) -> Floats:
    bin_width = edges[1]
    counts, _ = np.histogram(sample.clip(0, edges[-1]), edges)
    smooth = ndimage.gaussian_filter1d(counts.astype(float), width / bin_width)
    smooth += 0.5 / _BINS  # half an observation, spread evenly, keeps the divergence finite where a sample has none
    return smooth / smooth.sum() / bin_width
