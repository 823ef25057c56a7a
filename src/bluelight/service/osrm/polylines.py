"""Google's encoded polylines. A route's may have thousands of points, so encoding is compiled."""

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.kernels import brief_kernel

_CHUNK_BITS = 5
_MORE = 1 << _CHUNK_BITS  # this bit of a chunk says that another follows
_FIRST_CHARACTER = 63
_MOST_CHUNKS = 7


def encode(lon_lat: Floats, *, decimals: int) -> str:
    return _encode(lon_lat, 10.0**decimals).tobytes().decode("ascii")


@brief_kernel
def _encode(lon_lat: Floats, scale: float) -> Ints:
    text = np.empty(2 * _MOST_CHUNKS * len(lon_lat), np.uint8)
    before = np.zeros(2, np.int64)
    count = 0
    for vertex in range(len(lon_lat)):
        for axis in (1, 0):
            value = round(lon_lat[vertex, axis] * scale)
            step = value - before[axis]
            before[axis] = value
            bits = ~(step << 1) if step < 0 else step << 1
            while bits >= _MORE:
                text[count] = _FIRST_CHARACTER + _MORE + bits % _MORE
                count += 1
                bits >>= _CHUNK_BITS
            text[count] = _FIRST_CHARACTER + bits
            count += 1
    return text[:count]


def decode(text: str, *, decimals: int) -> Floats:
    """Rows of longitude and latitude. Raises ValueError if it is no polyline."""
    steps = []
    bits = shift = 0
    for character in text:
        chunk = ord(character) - _FIRST_CHARACTER
        if not 0 <= chunk < 2 * _MORE or shift >= _MOST_CHUNKS * _CHUNK_BITS:
            raise ValueError(character)
        bits |= chunk % _MORE << shift
        shift += _CHUNK_BITS
        if chunk < _MORE:
            steps.append(~(bits >> 1) if bits & 1 else bits >> 1)
            bits = shift = 0
    if shift or not steps:
        raise ValueError(text)
    return np.array(steps).reshape(-1, 2).cumsum(axis=0)[:, ::-1] / 10**decimals
