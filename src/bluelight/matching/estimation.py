"""Estimate the matcher's emission and transition parameters from the user's own fixes (Poulton 2019, 5.1)."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bluelight.matching.matcher import Matcher
from bluelight.matching.settings import MatchSettings
from bluelight.matching.tracks import Tracks, Verdict
from bluelight.network.roads import RoadNetwork

_SAMPLE_FIXES = 100_000
_MIN_STEPS = 50
_MAX_STEP_M = 600  # as in the thesis
_MEDIAN_TO_SD = 1.4826
_MIN_SCALE_IN_GPS_ERRORS = 4


def estimate_settings(network: RoadNetwork, tracks: Tracks, settings: MatchSettings) -> MatchSettings:
    """`settings` with the GPS error and the detour scale that a first pass measures. Too few fixes change nothing."""
    sample = tracks.journeys(0, min(int(np.searchsorted(tracks.first, _SAMPLE_FIXES)), len(tracks.first) - 1))
    matches = Matcher(network, settings.model_copy(update={"method": "hmm"})).match(sample)
    fix = np.flatnonzero(matches.fix_leg >= 0)
    parts, leg = matches.parts, matches.fix_leg[fix]
    x, y = network.with_contraflow.position(parts.link[leg], matches.fix_offset_m[fix])
    distance_m = np.hypot(x - sample.x[fix], y - sample.y[fix])
    along_m = parts.running_total(parts.leg_m)[leg] - parts.to_m[leg] + matches.fix_offset_m[fix]
    straight_m, road_m = np.hypot(np.diff(sample.x[fix]), np.diff(sample.y[fix])), np.diff(along_m)
    steps = (
        (matches.fix_verdict[fix[1:]] == Verdict.CONTINUES)
        & (road_m > 0)
        & (np.maximum(straight_m, road_m) <= _MAX_STEP_M)
    )
    if steps.sum() < _MIN_STEPS:
        return settings
    scale_m = max(float(np.abs(road_m - straight_m)[steps].mean()), 1.0)  # an exponential's maximum likelihood
    counts = np.histogram(distance_m, np.arange(int(settings.radius_m) + 2))[0]
    density = gaussian_filter1d(counts / counts.sum(), 1.0).round(6)
    thesis = settings.thesis.model_copy(
        update={"transition_rate_per_m": 1 / scale_m, "emission_by_metre": tuple(density.tolist())}
    )
    gps_error_m = max(_MEDIAN_TO_SD * float(np.median(distance_m)), 2.0)
    # Between close fixes a route has no room to wind, and so small a scale would let it cut corners instead.
    detour_scale_m = max(scale_m, _MIN_SCALE_IN_GPS_ERRORS * gps_error_m)
    return settings.model_copy(update={"gps_error_m": gps_error_m, "detour_scale_m": detour_scale_m, "thesis": thesis})
