"""Weights that many things share, learned a batch at a time."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bluelight.arrays import Floats, Ints
from bluelight.kernels import lean_kernel

_AVERAGING = 3  # the mean weighs step n as n to this power, so that the early steps hardly count
_UNMET = 0  # a place whose weight stays zero
_NEGLIGIBLE = np.float32(1e-20)  # the pull would go on to denormal numbers, which are very slow


class Learning(NamedTuple):
    rate: float
    damping: float  # a weight whose gradients are smaller than this takes smaller steps
    pull: float  # toward zero, at each step


class _Design(NamedTuple):
    """A sparse matrix by rows. Its indices are unsigned, since numba need not check those for a negative value."""

    first: Ints
    column: Ints
    entry: Floats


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

    def __init__(self, design: csr_array, learning: Learning, *, columns: int = 1) -> None:
        self._matrix = design = narrow(design)
        self._design = _Design(design.indptr.view(np.uint32), design.indices.view(np.uint32), design.data)
        self._learning = Learning(*map(float, learning))
        by_place = (np.zeros((design.shape[1] + 1, columns), np.float32) for _ in _State._fields[1:])
        self._state = _State(np.full(design.shape[1], _UNMET, np.uint32), *by_place)
        self._places = 1
        self._steps = 0

    def current(self, rows: Ints | None = None) -> Floats:
        """The values of these rows, or of all."""
        if rows is None:
            return self._every_row(self._state.weights)
        values = np.zeros((len(rows), self._state.weights.shape[1]), np.float32)
        _add_weights(self._design, self._state, rows, values)
        return values

    def learned(self) -> Floats:
        return self._every_row(self._state.mean)

    def descend(self, rows: Ints, gradient: Floats) -> None:
        """`gradient` is of the loss, by the value of each of `rows`. A row may come more than once."""
        gradient = np.ascontiguousarray(gradient, np.float32).reshape(len(rows), self._state.weights.shape[1])
        self._places = _share_gradient(self._design, self._state, self._places, rows, gradient)
        self._steps += 1
        weights, by_weight, squares, mean = (table[: self._places].ravel() for table in self._state[1:])
        _step(weights, by_weight, squares, mean, self._learning, (_AVERAGING + 1) / (self._steps + _AVERAGING))

    def _every_row(self, by_place: Floats) -> Floats:
        return self._matrix @ by_place.take(self._state.place, axis=0)


def narrow(design: csr_array) -> csr_array:
    """In single precision, which halves its memory. One that already is is not copied."""
    indices, indptr = (each.astype(np.int32, copy=False) for each in (design.indices, design.indptr))
    return csr_array((design.data.astype(np.float32, copy=False), indices, indptr), shape=design.shape)


@lean_kernel
def _add_weights(design: _Design, state: _State, rows: Ints, values: Floats) -> None:
    """One of the columns at a time, for then its total stays in a register."""
    for number, row in enumerate(rows):
        items = range(np.uint64(design.first[row]), np.uint64(design.first[row + 1]))
        for column in range(values.shape[1]):
            total = np.float32(0)
            for item in items:
                total += design.entry[item] * state.weights[state.place[design.column[item]], column]
            values[number, column] = total


@lean_kernel
def _share_gradient(design: _Design, state: _State, places: int, rows: Ints, gradient: Floats) -> int:
    """Returns how many places are now taken."""
    for number, row in enumerate(rows):
        items = range(np.uint64(design.first[row]), np.uint64(design.first[row + 1]))
        for item in items:
            if state.place[design.column[item]] == _UNMET:
                state.place[design.column[item]] = places
                places += 1
        for column in range(gradient.shape[1]):
            slope = gradient[number, column]
            for item in items:
                state.gradient[state.place[design.column[item]], column] += design.entry[item] * slope
    return places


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
