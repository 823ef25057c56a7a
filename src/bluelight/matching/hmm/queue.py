"""The search's queue: a binary heap of labels by key.

Unlike `heap_pop`, `pop` sinks the hole to the bottom and lets the last label rise from there. The way down then has no
branch on the keys, which the processor would guess wrongly half the time.
"""

import numpy as np

from bluelight.kernels import inner_kernel
from bluelight.matching.hmm.lattice import Lattice


@inner_kernel
def pop(lattice: Lattice, size: int) -> int:
    """Remove the first label. Returns the new size."""
    keys, labels = lattice.queue_keys, lattice.queue_labels
    size -= 1
    key, label = keys[size], labels[size]
    keys[size] = np.inf  # so that an only child needs no case of its own
    hole = np.uint32(0)
    while 2 * hole + 1 < size:
        left = 2 * hole + 1
        child = np.uint32(left + (1 if keys[left + 1] < keys[left] else 0))
        keys[hole], labels[hole] = keys[child], labels[child]
        hole = child
    _rise(lattice, hole, key, label)
    return size


@inner_kernel
def push(lattice: Lattice, size: int, label: int) -> int:
    """Returns the new size."""
    _rise(lattice, np.uint32(size), lattice.labels[label].key, np.uint32(label))
    return size + 1


@inner_kernel
def _rise(lattice: Lattice, hole: np.uint32, key: float, label: np.uint32) -> None:
    keys, labels = lattice.queue_keys, lattice.queue_labels
    while hole > 0:
        parent = np.uint32((hole - 1) >> 1)
        if keys[parent] <= key:
            break
        keys[hole], labels[hole] = keys[parent], labels[parent]
        hole = parent
    keys[hole], labels[hole] = key, label
