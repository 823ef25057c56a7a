"""Dropping outliers, and finding the likeliest path."""

import itertools

import networkx as nx
import numpy as np
import pytest
import shapely
from helpers import grid_ways, make_log, make_network
from matching.scenes import ALONG, COMB, make_tracks, match

import bluelight
from bluelight.arrays import owners
from bluelight.matching.emission import STEPS_PER_M, thesis_emission


@pytest.mark.parametrize(
    ("wild", "reason"),
    [((600, 290), "outlier"), ((2800, 10), "outlier"), ((650, -900), "no road within the search radius")],
)
def test_one_wild_fix_is_dropped_and_flagged(tmp_path, wild, reason):
    matched = match(tmp_path, COMB, [*ALONG[:4], wild, *ALONG[5:]])
    assert matched.parts().length_m.tolist() == [1350]
    assert matched.fixes().status.tolist() == ["matched"] * 4 + [reason] + ["matched"] * 5


def test_in_a_dense_feed_a_few_seconds_of_wild_fixes_are_dropped(tmp_path):
    points = [(x, 0) for x in range(50, 1500, 10)]
    points[50:57] = [(600, 250)] * 7
    matched = match(tmp_path, COMB, points, times_s=np.arange(len(points)))
    assert matched.parts().length_m.tolist() == [1440]
    assert np.flatnonzero(matched.fixes().status == "outlier").tolist() == list(range(50, 57))


def test_a_wild_first_or_last_fix_is_dropped(tmp_path):
    matched = match(tmp_path, COMB, [(2900, 0), *ALONG, (2900, 0)])
    assert matched.parts()[["status", "length_m"]].to_numpy().tolist() == [["ok", 1350]]


def test_two_wild_fixes_in_a_row_are_dropped(tmp_path):
    matched = match(tmp_path, COMB, [*ALONG[:4], (2800, 10), (2810, 10), *ALONG[6:]])
    assert matched.parts().length_m.tolist() == [1350]
    assert np.flatnonzero(matched.fixes().status == "outlier").tolist() == [4, 5]


@pytest.mark.parametrize("seed", range(6))
def test_the_thesis_matcher_finds_the_likeliest_of_all_sequences(tmp_path, seed):
    rng = np.random.default_rng(seed)
    network = make_network(tmp_path, grid_ways(4, 110))
    points = np.array([(20, 0), (110, 30), (150, 110), (220, 190)]) + rng.normal(0, 14, (4, 2))
    settings = bluelight.MatchSettings(method="hmm-thesis")
    lines = shapely.linestrings(network.point_x, network.point_y, indices=owners(network.first_point))
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from(zip(network.link_from, network.link_to, network.length_m, strict=True))
    between = dict(nx.all_pairs_dijkstra_path_length(graph))
    tracks = make_tracks(network, points)
    fixes = shapely.points(tracks.x, tracks.y)
    emission = thesis_emission(settings)

    def cost(links):
        offsets = shapely.line_locate_point(lines[list(links)], fixes)
        distance_m = shapely.distance(lines[list(links)], fixes)
        total = emission[(distance_m * STEPS_PER_M).astype(int)].sum()
        for step, (a, b) in enumerate(itertools.pairwise(links)):
            route_m = offsets[step + 1] - offsets[step]
            if a != b or route_m < 0:
                route_m += network.length_m[a] + between[network.link_to[a]][network.link_from[b]]
            total += 0.0168 * abs(route_m - fixes[step].distance(fixes[step + 1]))
        return total

    candidates = [np.flatnonzero(shapely.distance(lines, fix) <= 50) for fix in fixes]
    chosen = bluelight.match_log(make_log(points), network, settings=settings).fixes().link
    least_cost = min(cost(links) for links in itertools.product(*candidates))
    assert cost(chosen) == pytest.approx(least_cost)
