"""The bootstrap, over whole journeys."""

import numpy as np

from bluelight.arrays import Floats

RESAMPLES = 1000
_BATCH = 50  # resamples in one matrix product; it bounds the memory


def resampled_means(columns: Floats, *, seed: int, resamples: int = RESAMPLES) -> Floats:
    """Column means, ignoring NaN: of the rows as they are, and then of each bootstrap resample of whole rows."""
    rng = np.random.default_rng(seed)
    is_known = ~np.isnan(columns)
    # Side by side, so that one product gives each column's total and its count.
    table = np.hstack([np.nan_to_num(columns), is_known.astype(float)])
    sums = [table.sum(axis=0, keepdims=True)]
    for done in range(0, resamples, _BATCH):
        batch_size = min(_BATCH, resamples - done)
        times_drawn = [_draw_rows(rng, len(columns)) for _ in range(batch_size)]
        sums.append(np.array(times_drawn, dtype=float) @ table)
    total, count = np.hsplit(np.vstack(sums), 2)
    return total / np.where(count > 0, count, np.nan)


def _draw_rows(rng: np.random.Generator, rows: int) -> np.ndarray:
    """How many times each row is in one resample."""
    return np.bincount(rng.integers(rows, size=rows), minlength=rows)
