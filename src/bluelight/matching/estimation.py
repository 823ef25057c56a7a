"""Estimate the matcher's emission and transition parameters from the user's own fixes (Poulton 2019, 5.1)."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bluelight.arrays import Floats
from bluelight.matching.matcher import Matcher
from bluelight.matching.matches import Matches
from bluelight.matching.settings import MatchSettings
from bluelight.matching.tracks import Tracks, Verdict
from bluelight.network.roads import RoadNetwork

_SAMPLE_FIXES = 100_000
_MIN_STEPS = 50
_MAX_STEP_M = 600  # as in the thesis
_MEDIAN_TO_SD = 1.4826
_MIN_GPS_ERROR_M = 2.0
_MIN_MEAN_DETOUR_M = 1.0
_MIN_SCALE_IN_GPS_ERRORS = 4


def estimate_settings(network: RoadNetwork, tracks: Tracks, settings: MatchSettings) -> MatchSettings:
    """`settings` with the GPS error and the detour scale that a first pass measures. Too few fixes change nothing."""
    sample = _first_journeys(tracks)
    matches = Matcher(network, settings.model_copy(update={"method": "hmm"})).match(sample)
    detour_m = _detours_m(sample, matches)
    if len(detour_m) < _MIN_STEPS:
        return settings
    distance_m = _distances_to_roads_m(sample, matches)
    gps_error_m = max(_MEDIAN_TO_SD * float(np.median(distance_m)), _MIN_GPS_ERROR_M)
    mean_detour_m = max(float(detour_m.mean()), _MIN_MEAN_DETOUR_M)
    # Routes between close fixes have no room to wind. Their small mean would make the matcher cut corners.
    detour_scale_m = max(mean_detour_m, _MIN_SCALE_IN_GPS_ERRORS * gps_error_m)
    for_thesis = {
        "transition_rate_per_m": 1 / mean_detour_m,  # an exponential's maximum likelihood
        "emission_by_metre": _density_by_metre(distance_m, settings.radius_m),
    }
    thesis = settings.thesis.model_copy(update=for_thesis)
    return settings.model_copy(update={"gps_error_m": gps_error_m, "detour_scale_m": detour_scale_m, "thesis": thesis})


def _first_journeys(tracks: Tracks) -> Tracks:
    enough = int(np.searchsorted(tracks.first, _SAMPLE_FIXES))
    return tracks.journeys(0, min(enough, tracks.journey_count))


def _detours_m(tracks: Tracks, matches: Matches) -> Floats:
    """How far the route differs from the straight line, for each short step that the vehicle moved along a road."""
    fix = matches.placed_fixes
    leg = matches.fix_leg[fix]
    parts = matches.parts
    along_m = parts.running_total(parts.leg_m)[leg] - parts.to_m[leg] + matches.fix_offset_m[fix]
    road_m = np.diff(along_m)
    straight_m = np.hypot(np.diff(tracks.x[fix]), np.diff(tracks.y[fix]))
    same_part = matches.fix_verdict[fix[1:]] == Verdict.CONTINUES
    short = np.maximum(straight_m, road_m) <= _MAX_STEP_M
    return np.abs(road_m - straight_m)[same_part & short & (road_m > 0)]


def _distances_to_roads_m(tracks: Tracks, matches: Matches) -> Floats:
    fix = matches.placed_fixes
    link = matches.parts.link[matches.fix_leg[fix]]
    x, y = matches.network.with_contraflow.position(link, matches.fix_offset_m[fix])
    return np.hypot(x - tracks.x[fix], y - tracks.y[fix])


def _density_by_metre(distance_m: Floats, radius_m: float) -> tuple[float, ...]:
    counts, _ = np.histogram(distance_m, bins=np.arange(int(radius_m) + 2))
    density = gaussian_filter1d(counts / counts.sum(), sigma=1.0)
    return tuple(density.round(6).tolist())
