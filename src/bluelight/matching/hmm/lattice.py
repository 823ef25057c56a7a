"""The matcher's working memory, which is allocated once and serves one journey after another.

A state is a candidate position of a fix, and a layer is all the states of one fix. A label is a path from a state to
the end of some link. Records point to each other by their numbers.
"""

from typing import Any, NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.kernels import inner_kernel, runtime_int

NONE = runtime_int(-1)  # in place of a state, or of a label where the path never leaves its link
WAITING = runtime_int(-2)  # in place of a label, where the vehicle has not moved
NO_ROOM = runtime_int(-1)  # in place of a count, where an array proved too small

_STATE = [
    ("score", np.float64),  # the cost of the best path that ends here
    ("offset_m", np.float64),
    ("distance_m", np.float64),  # from the fix
    ("emission_cost", np.float64),
    ("key_to_score", np.float64),  # what turns the key of a path to the link's start into this state's score
    ("claimed_key", np.float64),  # of the search's best path to the link's start, whether or not its timing fitted
    ("link", np.uint32),  # numba need not check an unsigned index for a negative value
    ("fix", np.int32),
    ("layer", np.int32),
    ("source", np.int32),  # the state before this one on the best path
    ("label", np.int32),  # that path, from the source to the start of this state's link
    ("verdict", np.int32),
    ("next_on_link", np.int32),  # another state of the same layer and link
]
_LABEL = [
    ("cost", np.float64),
    ("metres_left", np.float64),  # that could still be driven in the time between the fixes
    ("key", np.float64),  # its place in the queue
    ("entry_cost", np.float64),  # at the link's start; minus infinity for a seed, which starts partway along
    ("link", np.uint32),
    ("parent", np.int32),  # the label of the link before
    ("source", np.int32),  # the state that the path starts from
]
# What is known of a link. A field holds only while its stamp is the current count, so nothing needs clearing.
_VISIT = [
    ("cost", np.float64),  # of the best path to the link's start
    ("search_stamp", np.int32),  # for `cost`
    ("seed_stamp", np.int32),  # for `seed`
    ("seed", np.uint32),  # the cheapest label that starts partway along the link
    ("layer_stamp", np.int32),  # for `state`
    ("state", np.int32),  # the first of the layer's states on this link
]
_COUNTS = [
    ("labels", np.uint32),  # in use
    ("layers", np.int64),  # over all journeys so far, like the next
    ("searches", np.int64),
    ("refusals", np.int64),  # of paths for their timing, since `searches` last rose
    ("best_score", np.float64),  # in the newest layer
]


class Lattice(NamedTuple):
    states: np.ndarray
    first_state: Ints  # by layer, like the next
    best_state: Ints
    labels: np.ndarray
    visits: np.ndarray  # by link
    queue_keys: Floats  # a heap, with the next
    queue_labels: Ints
    near_links: Ints  # for `find_nearby` to fill, like the next
    near: Floats
    counts: Any  # a record, since kernels cannot change a tuple's own fields


class Layer(NamedTuple):
    """States `start` to `stop`, which are the candidates of one fix."""

    number: int
    start: int
    stop: int
    fix: int
    x: float
    y: float
    emission_weight: float  # the cost of each nat of this fix's emission


def make_lattice(*, links: int, fixes: int, max_roads: int, max_labels: int) -> Lattice:
    """For journeys of up to `fixes` fixes, each near up to `max_roads` roads of two directions."""
    return Lattice(
        states=np.empty(2 * max_roads * fixes, record_type(_STATE)),
        first_state=np.zeros(fixes + 1, np.int64),
        best_state=np.zeros(fixes, np.int64),
        labels=np.empty(max_labels, record_type(_LABEL)),
        visits=np.zeros(links, record_type(_VISIT)),
        queue_keys=np.empty(max_labels),
        queue_labels=np.empty(max_labels, np.uint32),
        near_links=np.empty(max_roads, np.int64),
        near=np.empty((max_roads, 4)),
        counts=np.zeros(1, record_type(_COUNTS))[0],
    )


def record_type(fields: list[Any]) -> np.dtype[Any]:
    """A type whose fields are attributes, with numba or without."""
    return np.dtype((np.record, np.dtype(fields, align=True)))


@inner_kernel
def first_state_on(lattice: Lattice, link: int) -> int:
    """The first of the newest layer's states on a link, or NONE. `next_on_link` leads to the others."""
    visit = lattice.visits[link]
    return visit.state if visit.layer_stamp == lattice.counts.layers else NONE


@inner_kernel
def reserve_labels(lattice: Lattice, count: int) -> bool:
    """Whether so many more labels fit. If not, the lattice is full from now on."""
    if lattice.counts.labels + count < len(lattice.labels):
        return True
    lattice.counts.labels = len(lattice.labels)
    return False


@inner_kernel
def take_label(lattice: Lattice) -> int:
    """The number of a free label, which must have been reserved."""
    lattice.counts.labels += 1
    return lattice.counts.labels - 1


@inner_kernel
def is_full(lattice: Lattice) -> bool:
    return lattice.counts.labels >= len(lattice.labels)
