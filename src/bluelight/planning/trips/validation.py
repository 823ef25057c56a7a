"""Do generated trips look like held-out real ones? (4.3)"""

import numpy as np
import pandas as pd
from scipy import stats

from bluelight.arrays import Floats
from bluelight.errors import InputError
from bluelight.planning.trips.model import MOVEMENTS, PATTERNS

_GRID = 256


def densities(real: Floats, generated: Floats) -> tuple[Floats, Floats, Floats]:
    """A grid, and both samples' densities on it, by a Gaussian kernel of one width: Silverman's for the real sample.

    The paper compares smooth densities, and does not say how it smooths.
    """
    from scipy.ndimage import gaussian_filter1d

    width = max(0.9 * min(real.std(), stats.iqr(real) / 1.34 or real.std()) * len(real) ** -0.2, 1e-6)
    edges = np.linspace(0, max(np.quantile(real, 0.999), np.quantile(generated, 0.999)) + 3 * width, _GRID + 1)
    smooth = []
    for sample in (real, generated):
        # Half an observation, spread evenly, keeps the divergence finite where a sample has none.
        counts = (
            gaussian_filter1d(np.histogram(sample.clip(0, edges[-1]), edges)[0].astype(float), width / edges[1])
            + 0.5 / _GRID
        )
        smooth.append(counts / counts.sum() / edges[1])
    return (edges[1:] + edges[:-1]) / 2, smooth[0], smooth[1]


def samples(trips: pd.DataFrame) -> dict[tuple[str, str], Floats]:
    """By measure and kind of movement or trip."""
    found = {
        (measure, name): trips[measure][trips.movement == name].to_numpy()
        for measure in ("length_m", "duration_s")
        for name in MOVEMENTS
    }
    whole_s = (trips.duration_s + trips.stop_s.fillna(0)).groupby([trips.pattern, trips.trip]).sum()
    return found | {
        ("trip_duration_s", pattern): whole_s[whole_s.index.get_level_values(0) == pattern].to_numpy()
        for pattern in PATTERNS
    }


def validate_trips(real: pd.DataFrame, generated: pd.DataFrame) -> pd.DataFrame:
    """The KL divergence of generated from real (Eq 8, with its missing logarithm), and the two-sample KS test."""
    rows, ours = [], samples(generated)
    for key, theirs in samples(real).items():
        if min(len(theirs), len(ours[key])) < 2:
            raise InputError(
                f"there are too few {key[1]} to compare: {len(theirs)} real and {len(ours[key])} generated."
            )
        test, divergence = (
            stats.ks_2samp(theirs, ours[key], method="asymp"),
            stats.entropy(*densities(theirs, ours[key])[1:]),
        )
        rows.append((*key, len(theirs), len(ours[key]), divergence, test.statistic, test.pvalue))
    return pd.DataFrame(rows, columns=["measure", "of", "real", "generated", "kl", "ks", "ks_p"]).round(4)
