"""What a path pays for its fixes and its breaks, and how widely the matcher searches."""

import math
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats
from bluelight.matching.emission import student_emission, thesis_emission
from bluelight.matching.settings import MatchSettings
from bluelight.units import MPS_PER_MPH

_ORDINARY_RATE = 1.3  # the cost of a metre of an ordinary street, which is where `detour_scale_m` holds
_SLACK_IN_GPS_ERRORS = 5
_BIAS_IN_GPS_ERRORS = 4
_PROHIBITIVE_NATS = 1000.0

_WIDE_BEAM_FACTOR = 2.5
_WIDE_BREAK_FACTOR = 1.5
_ESCAPE_NATS = 60.0  # a break where the path could go on, but on what is plainly the wrong road


class Rules(NamedTuple):
    metres_per_nat: float

    # Candidates
    radius_m: float
    slack_m: float  # a road is no candidate if another is this much nearer
    emission_nats: Floats  # by distance from the road, in steps
    independent_m: float  # fixes closer together than this share their errors, and count for less
    max_bias_m: float  # GPS or the map can be off by this much to one side for minutes on end
    min_heading_cosine: float
    wrong_heading_nats: float
    contraflow_nats: float

    # Outliers and breaks
    max_speed_mps: float
    outlier_nats: float
    max_outliers: int  # in a row
    break_nats: float
    jump_rate: float  # the cost of each metre, in a straight line, from the end of one part to the start of the next

    # The search
    beam_nats: float  # no path goes on from a candidate that is this much worse than its fix's best
    pairwise: bool  # search from each candidate alone, and charge routes shorter than the straight line too


class Attempts(NamedTuple):
    """Ever wider searches. Most journeys need only the first."""

    quick: Rules
    wide: Rules  # for a path that breaks for want of a route
    widest: Rules  # for a path that is trapped on the wrong road


def make_attempts(settings: MatchSettings) -> Attempts:
    quick = _our_rules(settings) if settings.method == "hmm" else _thesis_rules(settings)
    wide = quick._replace(
        slack_m=quick.radius_m,
        break_nats=_WIDE_BREAK_FACTOR * quick.break_nats,
        beam_nats=_WIDE_BEAM_FACTOR * quick.beam_nats,
    )
    # The beam must be wider than a break costs, or the path that breaks away is pruned before it can pay off.
    widest = wide._replace(break_nats=_ESCAPE_NATS, beam_nats=_ESCAPE_NATS + quick.beam_nats)
    return Attempts(quick, wide, widest)


def _our_rules(settings: MatchSettings) -> Rules:
    """docs/matching.md says how the penalties were chosen."""
    return Rules(
        metres_per_nat=_ORDINARY_RATE * settings.detour_scale_m,
        radius_m=float(settings.radius_m),
        slack_m=float(_SLACK_IN_GPS_ERRORS * settings.gps_error_m),
        emission_nats=student_emission(settings),
        independent_m=80.0,
        max_bias_m=float(_BIAS_IN_GPS_ERRORS * settings.gps_error_m),
        min_heading_cosine=math.cos(math.radians(settings.thesis.max_heading_error_deg)),
        wrong_heading_nats=4.0,
        contraflow_nats=2.0,
        max_speed_mps=settings.max_speed_mph * MPS_PER_MPH,
        outlier_nats=12.0,
        max_outliers=2,
        break_nats=30.0,
        jump_rate=3.0,  # so that a long gap is not broken merely because its roads are minor and winding
        beam_nats=8.0,
        pairwise=False,
    )


def _thesis_rules(settings: MatchSettings) -> Rules:
    """The thesis drops no fix, prunes no candidate, and breaks a journey only where it must."""
    return _our_rules(settings)._replace(
        metres_per_nat=1 / settings.thesis.transition_rate_per_m,
        slack_m=float(settings.radius_m),
        emission_nats=thesis_emission(settings),
        independent_m=0.0,
        wrong_heading_nats=np.inf,
        max_outliers=0,
        break_nats=_PROHIBITIVE_NATS,
        jump_rate=2.0,
        beam_nats=_PROHIBITIVE_NATS,
        pairwise=True,
    )
