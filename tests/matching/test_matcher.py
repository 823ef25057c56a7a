import numpy as np
import pandas as pd
import pytest
from helpers import grid_ways, make_log, make_network, metres
from matching.scenes import ALONG, COMB, MAIN, match

import bluelight
from bluelight.matching import matcher


@pytest.mark.parametrize(
    ("method", "tolerance_m"), [("hmm", 10), ("hmm-thesis", 10), ("particle-1", 40), ("particle-2", 40), ("snap", 10)]
)
def test_every_method_follows_an_easy_journey(tmp_path, method, tolerance_m):
    points = [(30, 2), (130, -3), (230, 1), (330, 2), (398, 30), (402, 130), (399, 230)]
    parts = match(tmp_path, grid_ways(), points, settings=bluelight.MatchSettings(method=method)).parts()
    assert parts.length_m.tolist() == pytest.approx([600], abs=tolerance_m)
    np.testing.assert_allclose(metres(parts.geometry[0])[-1], (400, 230), atol=tolerance_m)


def test_threads_and_batching_do_not_change_the_answer(city, network):
    rows = bluelight.read_log(city.logs[0]).dropna(subset="incident_id").drop(columns=["line", "problem"])
    rows = pd.concat([rows, rows.assign(callsign="copy " + rows.callsign.astype(str))])
    one = bluelight.match_log(rows, network, threads=1).parts()
    two = bluelight.match_log(rows, network, threads=2).parts()
    pd.testing.assert_frame_equal(one, two)
    copies = one.callsign.str.startswith("copy")
    assert one.geometry[copies].tolist() == one.geometry[~copies].tolist()


def test_each_fix_keeps_its_link_when_chunks_are_joined(tmp_path, monkeypatch):
    network = make_network(tmp_path, COMB)
    log = pd.concat([make_log(ALONG), make_log(ALONG[::-1], incident_id="2")])
    whole = bluelight.match_log(log, network)
    monkeypatch.setattr(matcher, "CHUNK_FIXES", 5)
    chunked = bluelight.match_log(log, network)
    pd.testing.assert_frame_equal(chunked.fixes(), whole.fixes())
    pd.testing.assert_frame_equal(chunked.links(), whole.links())


@pytest.mark.parametrize("method", ["hmm", "hmm-thesis", "particle-1", "particle-2", "snap"])
def test_every_method_follows_a_two_way_road_in_either_direction(tmp_path, method):
    settings = bluelight.MatchSettings(method=method)
    for points in (ALONG, ALONG[::-1]):
        parts = match(tmp_path, [MAIN], points, settings=settings).parts()
        assert len(parts) == 1
        np.testing.assert_allclose(metres(parts.geometry[0])[[0, -1]], [points[0], points[-1]], atol=40)
