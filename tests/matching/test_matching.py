import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import ONE_WAY, STREET, grid_ways, make_log, make_network, metres

import bluelight
from bluelight.arrays import owners
from bluelight.avls.journeys import group_journeys
from bluelight.matching.estimation import estimate_settings
from bluelight.matching.hmm import thesis_emission
from bluelight.matching.tracks import to_tracks

MAIN = ([(x, 0) for x in range(0, 3001, 200)], STREET)
SIDES = [([(x, 0), (x, 300)], STREET) for x in range(200, 3000, 200)]
ALONG = [(x, 0) for x in range(50, 1500, 150)]


def match(tmp_path, ways, points, *, settings=None, **log):
    return bluelight.match_log(make_log(points, **log), make_network(tmp_path, ways), settings=settings)


def test_links_get_entry_times_and_speeds(tmp_path):
    links = match(tmp_path, [MAIN, *SIDES], ALONG).links()
    assert links.speed_mps.tolist() == [10] * 7
    assert (links.entry_time - links.entry_time[0]).dt.total_seconds().round(1).tolist() == [0, 15, 35, 55, 75, 95, 115]


def test_a_stopped_vehicle_drifting_backwards_makes_no_loop_and_keeps_its_waiting_time(tmp_path):
    stop = [(500, 2), (494, -3), (488, 1), (481, 4), (490, -2), (478, 0)]
    matched = match(tmp_path, [MAIN, *SIDES], [(200, 0), (350, 0), *stop, (650, 0), (790, 0)])
    assert matched.parts().length_m.tolist() == [590]
    slowest = matched.links().seconds.max()
    assert slowest == pytest.approx(10 + 75 + 10, abs=1)


def test_drift_back_across_a_junction_makes_no_loop(tmp_path):
    points = [(100, 0), (250, 0), (405, 0), (396, 3), (390, -2), (403, 5), (550, 0), (700, 0)]
    assert match(tmp_path, [MAIN, *SIDES], points).parts().length_m.tolist() == [600]


@pytest.mark.parametrize(
    ("up_side_street", "length_m"),
    [([(400, 140), (400, 290), (400, 150)], 1200), ([(400, 100), (400, 160), (400, 70)], 920)],
)
def test_a_real_u_turn_up_a_side_street_is_kept(tmp_path, up_side_street, length_m):
    parts = match(
        tmp_path, [MAIN, *SIDES], [(100, 0), (250, 0), (390, 0), *up_side_street, (420, 0), (560, 0), (700, 0)]
    ).parts()
    assert parts.length_m.tolist() == [length_m]
    assert shapely.LineString(metres(parts.geometry[0])).length == pytest.approx(length_m, abs=0.5)


@pytest.mark.parametrize(
    ("wild", "reason"),
    [((600, 290), "outlier"), ((2800, 10), "outlier"), ((650, -900), "no road within the search radius")],
)
def test_one_wild_fix_is_dropped_and_flagged(tmp_path, wild, reason):
    matched = match(tmp_path, [MAIN, *SIDES], [*ALONG[:4], wild, *ALONG[5:]])
    assert matched.parts().length_m.tolist() == [1350]
    assert matched.fixes().status.tolist() == ["matched"] * 4 + [reason] + ["matched"] * 5


def test_in_a_dense_feed_a_few_seconds_of_wild_fixes_are_dropped(tmp_path):
    points = [(x, 0) for x in range(50, 1500, 10)]
    points[50:57] = [(600, 250)] * 7
    matched = match(tmp_path, [MAIN, *SIDES], points, times_s=np.arange(len(points)))
    assert matched.parts().length_m.tolist() == [1440]
    assert np.flatnonzero(matched.fixes().status == "outlier").tolist() == list(range(50, 57))


def test_a_wild_first_or_last_fix_is_dropped(tmp_path):
    matched = match(tmp_path, [MAIN, *SIDES], [(2900, 0), *ALONG, (2900, 0)])
    assert matched.parts()[["status", "length_m"]].to_numpy().tolist() == [["ok", 1350]]


@pytest.mark.parametrize(
    ("gap_s", "statuses"),
    [(150, ["ok"]), (60, ["ok"]), (5, ["ok", "resumed: too far"]), (1500, ["ok", "resumed: no route fits the time"])],
)
def test_a_tunnel_is_bridged_only_if_the_timing_fits(tmp_path, gap_s, statuses):
    before, after = [(x, 0) for x in range(50, 501, 150)], [(x, 0) for x in range(2450, 2901, 150)]
    times_s = [0, 15, 30, 45, *(45 + gap_s + np.array([0, 15, 30, 45]))]
    parts = match(tmp_path, [MAIN, *SIDES], before + after, times_s=times_s).parts()
    assert [status[: len(start)] for status, start in zip(parts.status, statuses, strict=True)] == statuses
    assert parts.length_m.sum() == (2850 if len(statuses) == 1 else 900)


def test_neither_a_gap_nor_a_winding_road_teaches_an_impossible_speed(tmp_path):
    winding = [(1000, 0), (1000, 300), (1100, 300), (1100, 0)]
    ways = [
        ([(x, 0) for x in range(0, 1001, 100)], STREET),
        (winding, STREET),
        ([(x, 0) for x in range(1100, 3001, 100)], STREET),
    ]
    ways += [([(x, 0), (x, -60)], STREET) for x in range(100, 3000, 100)]
    points = [(x, 0) for x in (50, 200, 350, 500, 650, 800, 950, 1150, 1300, 1450, 2550, 2700, 2850)]
    log = make_log(points, times_s=[*range(0, 150, 15), 285, 300, 315])
    drives = bluelight.prepare_drives(log, make_network(tmp_path, ways))
    mps = drives.routes.leg_m / drives.seconds
    assert mps.max() > 50  # the winding stretch, if the clock were right
    assert np.isclose(mps, 1100 / 150, atol=0.01).sum() >= 9  # the gap
    assert 9.9 < mps[drives.teaches].min() < mps[drives.teaches].max() < 20


def test_fixes_that_cannot_be_joined_give_parts_with_a_reason(tmp_path):
    banks = [([(0, 0), (700, 0)], STREET), ([(800, 0), (1500, 0)], STREET)]
    parts = match(tmp_path, banks, ALONG).parts()
    assert parts.length_m.tolist() == [600, 600]
    assert parts.status.tolist() == ["ok", "resumed: no plausible route from the fix before it"]


def test_a_run_against_a_one_way_is_matched_and_flagged(tmp_path):
    ways = [*grid_ways(2, 600), ([(0, 0), (-900, 0)], STREET), ([(1500, 0), (600, 0)], ONE_WAY)]
    points = [(x, 0) for x in range(100, 1301, 150)]
    assert match(tmp_path, ways, points).parts()[["length_m", "contraflow_m"]].to_numpy().tolist() == [[1200, 700]]
    assert (
        match(tmp_path, ways, points, settings=bluelight.MatchSettings(contraflow=False)).parts().contraflow_m.sum()
        == 0
    )


def test_the_legal_carriageway_wins_though_the_wrong_one_is_nearer(tmp_path):
    dual = [([(0, 0), (1500, 0)], ONE_WAY), ([(1500, 12), (0, 12)], ONE_WAY)]
    assert match(tmp_path, dual, [(x, 8) for x, _ in ALONG]).parts().contraflow_m.tolist() == [0]


def test_a_path_trapped_on_the_wrong_carriageway_breaks_away(tmp_path):
    """A ramp that the map lacks ends beside the far carriageway, and nothing crosses to the right one for 6 km."""
    ways = [([(0, 600), (0, 150)], STREET), ([(6000, 0), (-500, 0)], ONE_WAY), ([(-500, -30), (6000, -30)], ONE_WAY)]
    ramp = [(0, y) for y in range(600, -31, -15)]
    motorway = [(x, -30) for x in range(25, 5000, 25)]
    parts = match(tmp_path, ways, ramp + motorway, times_s=np.arange(len(ramp) + len(motorway))).parts()
    assert parts.contraflow_m.sum() < 100
    assert parts.length_m.iloc[-1] > 4900


def test_gps_that_leans_toward_a_parallel_road_breaks_no_journey(tmp_path):
    ways = [MAIN, ([(1000, 20), (3000, 20)], STREET)]
    points = [(x, 0 if x < 1000 else 18) for x in range(0, 2801, 10)]
    parts = match(tmp_path, ways, points, times_s=np.arange(len(points))).parts()
    assert parts.length_m.tolist() == [2800]


def test_a_feed_that_reports_every_two_minutes_with_jitter_has_no_gaps(tmp_path):
    times_s = np.cumsum([0, 118, 125, 120, 131, 112, 121, 140])
    crawl = [(x, 0) for x in range(100, 1501, 200)]  # too slow to bridge a gap
    matched = match(tmp_path, [MAIN, *SIDES], crawl, times_s=times_s)
    assert matched.parts().length_m.tolist() == [1400]
    assert not matched.links().bridged.any()


@pytest.mark.parametrize("steps_s", [[15, 15, 131, 15], [120, 120, 240, 120]])
def test_a_silence_is_a_gap_if_it_is_long_for_its_own_feed(tmp_path, steps_s):
    points = [(100 + 600 * step, 0) for step in range(5)]
    links = match(tmp_path, [MAIN, *SIDES], points, times_s=np.cumsum([0, *steps_s])).links()
    assert np.flatnonzero(links.bridged).tolist() == [6, 7, 8, 9]


@pytest.mark.parametrize(("moved_m", "parts"), [(300, 1), (900, 2)])
def test_a_sparse_feed_may_move_a_little_around_a_silent_halt(tmp_path, moved_m, parts):
    before = [(x, 0) for x in (100, 400, 700, 1000)]
    after = [(x + moved_m, 0) for x in (1000, 1300, 1600, 1900)]
    matched = match(tmp_path, [MAIN, *SIDES], before + after, times_s=[0, 60, 120, 180, 1500, 1560, 1620, 1680])
    assert len(matched.parts()) == parts
    assert (matched.fixes().status == "matched").all()


def test_two_fixes_far_apart_in_time_are_not_a_slow_feed(tmp_path):
    assert match(tmp_path, [MAIN, *SIDES], [(100, 0), (2900, 0)], times_s=[0, 400]).links().bridged.all()


def test_between_sparse_fixes_the_main_road_beats_a_slightly_shorter_side_street(tmp_path):
    main = ([(-500, 0), (0, 0), (500, 150), (1000, 0), (1500, 0)], {"highway": "primary"})
    side = ([(0, 0), (1000, 0)], STREET)
    parts = match(tmp_path, [main, side], [(-100, 0), (1100, 0)], times_s=[0, 90]).parts()
    assert parts.length_m.tolist() == pytest.approx([200 + 2 * np.hypot(500, 150)], abs=1)


def test_with_no_road_classes_a_through_road_beats_a_shorter_cut_through_back_streets(tmp_path):
    through = [[(-2000, 0), (0, 0), (400, 0), (2000, 0)], [(400, 0), (400, 400), (400, 2000)]]
    cut = [[(0, 0), (60, 170)], [(60, 170), (230, 230)], [(230, 230), (400, 400)]]
    stubs = [[(60, 170), (80, 230)], [(230, 230), (290, 250)]]
    ways = [(points, STREET) for points in through + cut + stubs]
    parts = match(tmp_path, ways, [(-200, 0), (400, 600)], times_s=[0, 90]).parts()
    assert parts.length_m.tolist() == [1200]


def test_one_fix_a_minute_on_a_motorway(tmp_path):
    bends = [(x, 400 * (x // 1000 % 2)) for x in range(0, 12_001, 1000)]
    ways = [(bends, {"highway": "motorway"}), *(([(x, y), (x, y + 80)], STREET) for x, y in bends)]
    parts = match(tmp_path, ways, bends[::2], times_s=60 * np.arange(7)).parts()
    assert parts.length_m.tolist() == pytest.approx([12 * np.hypot(1000, 400)], abs=1)


def test_a_speed_over_the_limit_is_believed_if_it_is_kept_up(tmp_path):
    points = [(1000 * step, 0) for step in range(8)]
    assert match(tmp_path, [([(0, 0), (8000, 0)], {"highway": "motorway"})], points).parts().length_m.tolist() == [7000]


def test_a_hairpin_is_followed_within_one_link(tmp_path):
    points = [(20, 0), (150, 0), (280, 0), (200, 9), (60, 16)]
    assert match(tmp_path, [([(0, 0), (300, 0), (300, 20), (0, 20)], ONE_WAY)], points).parts().length_m.tolist() == [
        540
    ]


def test_heading_tells_which_way_a_vehicle_faces(tmp_path):
    def eastward(heading_deg):
        matched = match(tmp_path, [MAIN], [(500, 0), (500, 1)], heading_deg=heading_deg, speed_mph=20)
        return matched.fixes().from_node[0] < matched.fixes().to_node[0]

    assert (eastward(90), eastward(270)) == (True, False)


def test_every_row_and_journey_is_accounted_for(tmp_path):
    lost = make_log([(0, 4000), (100, 4000)]).assign(incident_id="2")
    lone, broken = make_log([(0, 0)]).assign(incident_id="3"), make_log([(0, 0)]).assign(incident_id="4", lat=np.nan)
    log = pd.concat([broken, lost, make_log(ALONG)[::-1], lone])
    matched = bluelight.match_log(log, make_network(tmp_path, [MAIN]))
    assert matched.parts().status.str.removeprefix("unmatched: ").tolist() == [
        "ok", "no fix is near a road", "only one fix is near a road", "no fix is near a road",
    ]  # fmt: skip
    fixes = matched.fixes()
    assert fixes.status.tolist() == [
        "lat is empty",
        *["no road within the search radius"] * 2,
        *["matched"] * 10,
        "outlier",
    ]
    assert fixes.link.notna().tolist() == (fixes.status == "matched").tolist()


@pytest.mark.parametrize("seed", range(6))
def test_the_thesis_matcher_finds_the_likeliest_of_all_sequences(tmp_path, seed):
    rng, network = np.random.default_rng(seed), make_network(tmp_path, grid_ways(4, 110))
    points = np.array([(20, 0), (110, 30), (150, 110), (220, 190)]) + rng.normal(0, 14, (4, 2))
    settings = bluelight.MatchSettings(method="hmm-thesis")
    lines = shapely.linestrings(network.point_x, network.point_y, indices=owners(network.first_point))
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from(zip(network.link_from, network.link_to, network.length_m, strict=True))
    between = dict(nx.all_pairs_dijkstra_path_length(graph))
    tracks = to_tracks(group_journeys(make_log(points)), network.crs)
    fixes, emission = shapely.points(tracks.x, tracks.y), thesis_emission(settings)

    def cost(links):
        offsets = shapely.line_locate_point(lines[list(links)], fixes)
        total = emission[(shapely.distance(lines[list(links)], fixes) * 4).astype(int)].sum()
        for step, (a, b) in enumerate(itertools.pairwise(links)):
            route_m = offsets[step + 1] - offsets[step]
            if a != b or route_m < 0:
                route_m += network.length_m[a] + between[network.link_to[a]][network.link_from[b]]
            total += 0.0168 * abs(route_m - fixes[step].distance(fixes[step + 1]))
        return total

    candidates = [np.flatnonzero(shapely.distance(lines, fix) <= 50) for fix in fixes]
    chosen = bluelight.match_log(make_log(points), network, settings=settings).fixes().link
    assert cost(chosen) == pytest.approx(min(map(cost, itertools.product(*candidates))))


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
    one, two = (bluelight.match_log(rows, network, threads=threads).parts() for threads in (1, 2))
    pd.testing.assert_frame_equal(one, two)
    copies = one.callsign.str.startswith("copy")
    assert one.geometry[copies].tolist() == one.geometry[~copies].tolist()


def test_matched_lengths_are_the_synthetic_truth(city, later_drives):
    truth = pd.read_csv(city.truths[2]).set_index("id").loc[later_drives.journeys.incident_id]
    true_m = (
        np.array([shapely.LineString(metres(wkt)).length for wkt in truth.geometry]) / 1.0075
    )  # the test projection's scale there
    assert np.median(np.abs(later_drives.routes.length_m / true_m - 1)) < 0.01
    assert (
        np.mean(np.abs(later_drives.journeys.actual_s.to_numpy() - truth.actual_s) <= 15) > 0.95
    )  # late presses are trimmed


@pytest.mark.parametrize("error_m", [3, 9])
def test_estimation_recovers_the_gps_error(tmp_path, error_m):
    network = make_network(tmp_path, [([(0, 0), (60_000, 0)], STREET)])
    points = np.column_stack([150 * np.arange(400), np.random.default_rng(0).normal(0, error_m, 400)])
    estimated = estimate_settings(
        network, to_tracks(group_journeys(make_log(points)), network.crs), bluelight.MatchSettings()
    )
    assert estimated.gps_error_m == pytest.approx(error_m, rel=0.15)
    assert sum(estimated.thesis.emission_by_metre[:error_m]) == pytest.approx(0.68, abs=0.07)
