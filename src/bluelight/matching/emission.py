"""How unlikely a fix is, by its distance from the road.

Each table holds penalties in nats, at `STEPS_PER_M` entries a metre, out to the search radius.
"""

import math

import numpy as np

from bluelight.arrays import Floats
from bluelight.matching.settings import MatchSettings

STEPS_PER_M = 4
_TAIL_DEGREES = 4.0  # of freedom, of the Student's t that GPS errors follow

# Poulton 2019, Eq 5.2: London's fixes lie about a lane's width from the centre line, or else close to it.
_LANE_SHARE = 0.718
_LANE_MEAN_M = 6.198
_LANE_SD_M = 1.671
_CENTRE_SHARE = 0.277
_CENTRE_RATE_PER_M = 0.302

# The thesis looks the density up in a histogram, whose tail is far heavier than the curve that it prints.
_TAIL_SHARE_OF_PEAK = 0.01
_TAIL_SCALE_M = 10


def student_emission(settings: MatchSettings) -> Floats:
    errors = _distances_m(settings) / settings.gps_error_m
    return (_TAIL_DEGREES + 1) / 2 * np.log1p(errors**2 / _TAIL_DEGREES)


def thesis_emission(settings: MatchSettings) -> Floats:
    """From the histogram in the settings, or else from the curve fitted for London."""
    distance_m = _distances_m(settings)
    histogram = settings.thesis.emission_by_metre
    density: Floats
    if histogram:
        density = np.interp(distance_m, np.arange(len(histogram)) + 0.5, histogram)
    else:
        density = _london_density(distance_m)
    tail = _TAIL_SHARE_OF_PEAK * density.max() / (1 + (distance_m / _TAIL_SCALE_M) ** 2)
    density = np.maximum(density, tail)
    return np.log(density.max() / density)


def _distances_m(settings: MatchSettings) -> Floats:
    """The middle of each step of a table."""
    steps = int(settings.radius_m * STEPS_PER_M) + 1
    return (np.arange(steps) + 0.5) / STEPS_PER_M


def _london_density(distance_m: Floats) -> Floats:
    """A normal distribution about the lane, and a half-normal one from the centre line."""
    lane = np.exp(-0.5 * ((distance_m - _LANE_MEAN_M) / _LANE_SD_M) ** 2) / (_LANE_SD_M * math.sqrt(2 * math.pi))
    centre = 2 * _CENTRE_RATE_PER_M / math.pi * np.exp(-((_CENTRE_RATE_PER_M * distance_m) ** 2) / math.pi)
    return _LANE_SHARE * lane + _CENTRE_SHARE * centre
