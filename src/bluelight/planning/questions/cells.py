"""Who gains and who loses, by grid cell. Positions are patients' addresses, so nothing finer leaves here."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from bluelight.arrays import Floats
from bluelight.evaluation.names import MIN_GROUP
from bluelight.planning.positions import positions_m
from bluelight.planning.questions.intervals import group_means

_CELL_SIZES_M = (250, 350, 500, 750, 1000, 1500, 2000, 3000, 5000, 10_000)
_FALSE_DISCOVERY_RATE = 0.05


class Cells(NamedTuple):
    size_m: float
    # A row for each cell with enough calls: `west_m`, `south_m`, `calls`, `change_s` and `stands_out`.
    table: pd.DataFrame
    hidden_share: float  # of the calls, in cells with too few


def choose_cell_m(responses: pd.DataFrame, crs: str, *, wanted_calls: int) -> float:
    """The finest size at which most calls are in cells with so many, or with a good part of them all."""
    xy = positions_m(crs, responses.drop_duplicates("call"))
    for size_m in _CELL_SIZES_M:
        _, cell, counts = np.unique(xy // size_m, axis=0, return_inverse=True, return_counts=True)
        if len(xy) and np.median(counts[cell]) >= max(min(wanted_calls, len(xy) / 8), MIN_GROUP):
            return size_m
    return _CELL_SIZES_M[-1]


def changes_by_cell(responses: pd.DataFrame, crs: str, *, size_m: float) -> Cells:
    """`responses` are those of a `Contrast`.

    Among hundreds of cells, some would pass a 95% test by chance. So the tests are adjusted by Benjamini and
    Hochberg's rule, which expects at most one in twenty of the cells that stand out to be chance.
    """
    corners_m, numbers = np.unique(positions_m(crs, responses) // size_m * size_m, axis=0, return_inverse=True)
    cell = pd.Series(numbers, responses.index)
    means = group_means(responses.change_s, group=cell, batch=responses.batch)
    cells = means.assign(west_m=corners_m[:, 0], south_m=corners_m[:, 1], calls=responses.call.groupby(cell).nunique())
    shown = cells[cells.calls >= MIN_GROUP]
    stands_out = stats.false_discovery_control(_chances(shown)) <= _FALSE_DISCOVERY_RATE
    table = shown[["west_m", "south_m", "calls"]].assign(change_s=shown["mean"], stands_out=stands_out)
    hidden_calls = cells.calls.sum() - shown.calls.sum()
    return Cells(size_m, table.reset_index(drop=True), float(hidden_calls / max(cells.calls.sum(), 1)))


def _chances(cells: pd.DataFrame) -> Floats:
    """Of so large a mean if nothing had changed. A cell with no change at all, or only one batch, shows nothing."""
    t = (cells["mean"] / cells.error).abs()
    return np.nan_to_num(2 * stats.t.sf(t.to_numpy(float), cells.freedom.to_numpy(float)), nan=1.0)
