"""Weights that many things share, learned a batch at a time."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bluelight.arrays import Floats, Ints
from bluelight.kernels import inner_kernel, lean_kernel
from bluelight.prefetching import prefetch

_AVERAGING = 3  # the mean weighs step n as n to this power, so that the early steps hardly count
_AHEAD = 8  # rows
_UNMET = 0  # a place whose weight stays zero
_NEGLIGIBLE = np.float32(1e-20)  # the pull would go on to denormal numbers, which are very slow


class Learning(NamedTuple):
    rate: float
    damping: float  # a weight whose gradients are smaller than this takes smaller steps
    pull: float  # toward zero, at each step


class Design(NamedTuple):
    """A sparse matrix with as many entries in every row. Rows that all have the same entries hold them once."""

    column: Ints  # unsigned, since numba need not check such an index for a negative value
    entry: Floats
    width: int

    @classmethod
    def of(cls, matrix: csr_array) -> "Design":
        counts = np.diff(matrix.indptr)
        is_filled = np.arange(counts.max(initial=1)) < counts[:, None]
        column, entry = np.zeros(is_filled.shape, np.uint32), np.zeros(is_filled.shape, np.float32)
        column[is_filled], entry[is_filled] = matrix.indices, matrix.data
        return cls(column, entry[:1].copy() if (entry == entry[:1]).all() else entry, matrix.shape[1])

    def times(self, factor: float) -> "Design":
        return self._replace(entry=factor * self.entry)


class _State(NamedTuple):
    """The design's columns take places in the order in which a gradient first meets them. The rest go by place."""

    place: Ints  # by column
    weights: Floats
    gradient: Floats
    squares: Floats  # of the gradients so far
    mean: Floats


class SharedWeights:
    """Adagrad with a ridge penalty, on the columns of a design matrix. Its answer is the mean of its later steps.

    A weight is zero until a gradient meets it, and takes no work till then. That saves most of a large network.
    """

    def __init__(self, design: Design, learning: Learning, *, columns: int = 1) -> None:
        self._design = design
        self._learning = Learning(*map(float, learning))
        by_place = (np.zeros((design.width + 1, columns), np.float32) for _ in _State._fields[1:])
        self._state = _State(np.full(design.width, _UNMET, np.uint32), *by_place)
        self._places = 1
        self._steps = 0

    def current(self, rows: Ints | None = None) -> Floats:
        """The values of these rows, or of all."""
        return self._values(self._state.weights, rows)

    def learned(self) -> Floats:
        return self._values(self._state.mean, None)

    def descend(self, rows: Ints, gradient: Floats) -> None:
        """`gradient` is of the loss, by the value of each of `rows`. A row may come more than once."""
        gradient = np.ascontiguousarray(gradient, np.float32).reshape(len(rows), self._state.weights.shape[1])
        self._places = _share_gradient(self._design, self._state, self._places, rows, gradient)
        self._steps += 1
        weights, by_weight, squares, mean = (table[: self._places].ravel() for table in self._state[1:])
        _step(weights, by_weight, squares, mean, self._learning, (_AVERAGING + 1) / (self._steps + _AVERAGING))

    def _values(self, by_place: Floats, rows: Ints | None) -> Floats:
        rows = np.arange(len(self._design.column)) if rows is None else rows
        values = np.empty((len(rows), by_place.shape[1]), np.float32)
        _add_weights(self._design, self._state.place, by_place, rows, values)
        return values


@lean_kernel
def _add_weights(design: Design, place: Ints, by_place: Floats, rows: Ints, values: Floats) -> None:
    for number, row in enumerate(rows):
        _fetch_ahead(design, place, by_place, rows, number)
        entry_row = min(row, len(design.entry) - 1)
        for column in range(values.shape[1]):  # one at a time, for then its total stays in a register
            total = np.float32(0)
            for item in range(design.column.shape[1]):
                total += design.entry[entry_row, item] * by_place[place[design.column[row, item]], column]
            values[number, column] = total


@lean_kernel
def _share_gradient(design: Design, state: _State, places: int, rows: Ints, gradient: Floats) -> int:
    """Returns how many places are now taken."""
    for number, row in enumerate(rows):
        _fetch_ahead(design, state.place, state.gradient, rows, number)
        entry_row = min(row, len(design.entry) - 1)
        for item in range(design.column.shape[1]):
            if state.place[design.column[row, item]] == _UNMET:
                state.place[design.column[row, item]] = places
                places += 1
            place, entry = state.place[design.column[row, item]], design.entry[entry_row, item]
            if gradient.shape[1] == 1:  # most are, and a loop would take longer to set up than to run
                state.gradient[place, 0] += entry * gradient[number, 0]
            else:
                for column in range(gradient.shape[1]):
                    state.gradient[place, column] += entry * gradient[number, column]
    return places


@inner_kernel
def _fetch_ahead(design: Design, place: Ints, by_place: Floats, rows: Ints, number: int) -> None:
    """The last of a row's weights is shared with the fewest others, and so is the least likely to be in the cache."""
    last = design.column.shape[1] - 1
    if number + 3 * _AHEAD < len(rows):
        prefetch(design.column, rows[number + 3 * _AHEAD])
        prefetch(place, design.column[rows[number + 2 * _AHEAD], last])
        prefetch(by_place, place[design.column[rows[number + _AHEAD], last]])


@lean_kernel
def _step(
    weights: Floats, gradient: Floats, squares: Floats, mean: Floats, learning: Learning, share_of_mean: float
) -> None:
    """All in single precision, and with no branch, so that the processor takes eight weights at a time."""
    first_rate, pull, share = np.float32(learning.rate), np.float32(learning.pull), np.float32(share_of_mean)
    first_squares = np.float32(learning.damping**2)
    for index in range(len(weights)):
        slope = gradient[index]
        gradient[index] = 0
        squares[index] += slope * slope
        root = np.sqrt(first_squares + squares[index])
        weight = (weights[index] * root - first_rate * slope) / (root + first_rate * pull)
        weight = weight if abs(weight) > _NEGLIGIBLE else np.float32(0)
        weights[index] = weight
        mean[index] += share * (weight - mean[index])
