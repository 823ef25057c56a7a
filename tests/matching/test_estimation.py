import numpy as np
import pytest
from helpers import STREET, make_network
from matching.scenes import ALONG, MAIN, make_tracks

import bluelight
from bluelight.matching.estimation import estimate_settings


@pytest.mark.parametrize("error_m", [3, 9])
def test_estimation_recovers_the_gps_error(tmp_path, error_m):
    network = make_network(tmp_path, [([(0, 0), (60_000, 0)], STREET)])
    points = np.column_stack([150 * np.arange(400), np.random.default_rng(0).normal(0, error_m, 400)])
    estimated = estimate_settings(network, make_tracks(network, points), bluelight.MatchSettings())
    assert estimated.gps_error_m == pytest.approx(error_m, rel=0.15)
    assert sum(estimated.thesis.emission_by_metre[:error_m]) == pytest.approx(0.68, abs=0.07)
    assert estimated.detour_scale_m == 4 * estimated.gps_error_m  # its floor, since a straight road has no detours


def test_too_few_fixes_change_no_setting(tmp_path):
    network = make_network(tmp_path, [MAIN])
    settings = bluelight.MatchSettings()
    assert estimate_settings(network, make_tracks(network, ALONG), settings) == settings
