"""Vehicle types, which a model knows by number."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bluelight.arrays import Ints
from bluelight.files.columns import plain

COMMONEST = 0
UNKNOWN = -1


def vehicle_numbers(rows: pd.DataFrame, vehicles: Sequence[str]) -> Ints:
    """Each row's position in `vehicles`, or `UNKNOWN`. A row that gives no type is of the commonest."""
    if not vehicles or "vehicle_type" not in rows:
        return np.full(len(rows), COMMONEST)
    known = {plain(name): number for number, name in enumerate(vehicles)}
    codes, names = pd.factorize(rows.vehicle_type)
    numbers = [known.get(plain(name), UNKNOWN) for name in names]
    return np.array([*numbers, COMMONEST])[codes]  # an empty cell has the code -1, which picks the last


def vehicle_numbers_or_commonest(rows: pd.DataFrame, vehicles: Sequence[str]) -> Ints:
    numbers = vehicle_numbers(rows, vehicles)
    return np.where(numbers == UNKNOWN, COMMONEST, numbers)


def vehicle_types(counts: pd.Series) -> tuple[str, ...]:
    """The distinct types among journey counts by name, the commonest first, each in its commonest spelling."""
    counts = counts[counts > 0].sort_index().sort_values(ascending=False, kind="stable")
    spellings = pd.Series(counts.index, index=[plain(name) for name in counts.index])
    commonest_spelling = spellings[~spellings.index.duplicated()]
    by_type = counts.set_axis(spellings.index).groupby(level=0).sum()
    return tuple(commonest_spelling[by_type.sort_values(ascending=False, kind="stable").index])
