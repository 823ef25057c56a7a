"""Journeys' fixes as flat arrays, for the kernels that need distances but no roads."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints, run_starts
from bluelight.files.times import epoch_seconds
from bluelight.kernels import inner_kernel
from bluelight.network.projection import EARTH_RADIUS_M


class Trails(NamedTuple):
    """A ragged array of journeys' fixes, in time order."""

    first: Ints
    time_s: Floats
    xyz: Floats  # metres from the centre of the Earth, which needs no projection

    def metres_between(self, fixes: Ints, others: Ints) -> Floats:
        return np.linalg.norm(self.xyz[fixes] - self.xyz[others], axis=1)


def to_trails(fixes: pd.DataFrame) -> Trails:
    """From fixes in order of `journey` and `time`."""
    first = np.append(np.flatnonzero(run_starts(fixes.journey.to_numpy())), len(fixes))
    return Trails(first=first, time_s=np.array(epoch_seconds(fixes.time)), xyz=earth_centred_m(fixes))


def earth_centred_m(fixes: pd.DataFrame) -> Floats:
    lat = np.radians(fixes.lat.to_numpy(float))
    lon = np.radians(fixes.lon.to_numpy(float))
    return EARTH_RADIUS_M * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def usual_interval_s(time_s: Floats, starts: Bools) -> float:
    """The median time between two fixes of a journey, each of which begins where `starts` is true."""
    elapsed_s = np.diff(time_s)[~starts[1:]]
    elapsed_s = elapsed_s[elapsed_s > 0]
    return float(np.median(elapsed_s)) if len(elapsed_s) else 0.0


@inner_kernel
def apart_m(trails: Trails, a: int, b: int) -> float:
    xyz = trails.xyz
    return ((xyz[a, 0] - xyz[b, 0]) ** 2 + (xyz[a, 1] - xyz[b, 1]) ** 2 + (xyz[a, 2] - xyz[b, 2]) ** 2) ** 0.5
