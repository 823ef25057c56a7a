"""Routes in the form that kernels take."""

from typing import NamedTuple

from bluelight.arrays import Floats, Ints


class Legs(NamedTuple):
    """The arrays of `Routes`, since numba accepts a named tuple but not a dataclass."""

    first: Ints
    link: Ints
    from_m: Floats
    to_m: Floats
