"""Array types, and helpers for ragged arrays.

A ragged array is a flat array and a `first` array: group `i` is `flat[first[i]:first[i + 1]]`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Records = NDArray[np.void]

_KEYS_AT_ONCE = 2_000_000


def firsts(counts: Ints) -> Ints:
    """The `first` array of groups with these sizes."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)]).astype(np.int64)


def owners(first: Ints) -> Ints:
    """The group of each element."""
    return np.repeat(np.arange(len(first) - 1), np.diff(first))


def spans(start: Ints, count: Ints) -> Ints:
    """The ranges `start[i]` to `start[i] + count[i]`, end to end."""
    first = firsts(count)
    return np.repeat(start - first[:-1], count) + np.arange(first[-1])


def group_by(keys: Ints, groups: int) -> tuple[Ints, Ints]:
    """The `first` array of elements grouped by key, and the stable order that groups them."""
    return firsts(np.bincount(keys, minlength=groups)), np.argsort(keys, kind="stable")


def totals(keys: Ints, values: NDArray[Any], groups: int) -> Floats:
    """The sum of `values` for each key."""
    return np.bincount(keys, values, minlength=groups).astype(np.float64, copy=False)


def occurrences(keys: Ints, groups: int, *, where: Bools) -> Ints:
    """How often each key below `groups` is among the chosen. It takes little memory, however many keys there are."""
    counts = np.zeros(groups, np.int64)
    for start in range(0, len(keys), _KEYS_AT_ONCE):
        some = slice(start, start + _KEYS_AT_ONCE)
        counts += np.bincount(keys[some][where[some]], minlength=groups)[:groups]
    return counts


def sample_in_order(count: int, size: int, rng: np.random.Generator) -> Ints:
    """Up to `size` of the numbers below `count`."""
    return np.arange(count) if count <= size else np.sort(rng.choice(count, size, replace=False))


def run_starts(*columns: NDArray[Any]) -> Bools:
    """True at the first row, and wherever any column differs from the row before."""
    starts = np.zeros(len(columns[0]), dtype=bool)
    starts[:1] = True
    for column in columns:
        starts[1:] |= column[1:] != column[:-1]
    return starts
