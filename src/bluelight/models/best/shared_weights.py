"""Weights that many things share, learned a batch at a time."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bluelight.arrays import Floats, Ints
from bluelight.kernels import lean_kernel

_AVERAGING = 3  # the mean weighs step n as n to this power, so that the early steps hardly count


class Learning(NamedTuple):
    rate: float
    damping: float  # a weight whose gradients are smaller than this takes smaller steps
    pull: float  # toward zero, at each step


class _State(NamedTuple):
    weights: Floats
    squares: Floats
    mean: Floats


class SharedWeights:
    """Adagrad with a ridge penalty, on the columns of a design matrix. Its answer is the mean of its later steps.

    Only the rows in `used` ever get a gradient. Leaving the others out of each step saves most of a large network.
    """

    def __init__(self, design: csr_array, learning: Learning, *, used: Ints, columns: int = 1) -> None:
        self._learning = learning
        self._used = used
        self._design = design[:, np.unique(design[used].indices)]
        self._used_design = self._design[used]
        shape = (self._design.shape[1], columns)
        self._state = _State(np.zeros(shape), np.full(shape, learning.damping**2), np.zeros(shape))
        self._values = np.zeros((design.shape[0], columns))
        self._steps = 0

    def current(self) -> Floats:
        """The values of the used rows, and zero for the others."""
        self._values[self._used] = self._used_design @ self._state.weights
        return self._values

    def learned(self) -> Floats:
        return self._design @ self._state.mean

    def descend(self, gradient: Floats) -> None:
        """`gradient` is of the loss, by each row's value."""
        by_weight = self._used_design.T @ gradient.reshape(self._values.shape)[self._used]
        self._steps += 1
        _step(
            self._state, np.ascontiguousarray(by_weight), self._learning, (_AVERAGING + 1) / (self._steps + _AVERAGING)
        )


@lean_kernel
def _step(state: _State, gradient: Floats, learning: Learning, share_of_mean: float) -> None:
    for row in range(gradient.shape[0]):
        for column in range(gradient.shape[1]):
            slope = gradient[row, column]
            state.squares[row, column] += slope * slope
            rate = learning.rate / np.sqrt(state.squares[row, column])
            weight = (state.weights[row, column] - rate * slope) / (1 + rate * learning.pull)
            state.weights[row, column] = weight
            state.mean[row, column] += share_of_mean * (weight - state.mean[row, column])
