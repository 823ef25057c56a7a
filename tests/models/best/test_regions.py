import numpy as np
import pytest
from helpers import ONE_WAY, STREET, grid_ways, make_network

import bluelight
from bluelight.models.best import regions
from bluelight.models.best.choice import RouteCosts
from bluelight.models.best.periods import DAYTIME, MORNING_RUSH
from bluelight.models.best.regional_costs import joined_costs
from bluelight.models.queries import Queries
from bluelight.network.excerpts import excerpt
from bluelight.network.routes import Routes


@pytest.fixture
def grid(tmp_path):
    """Ten kilometres across, with a one-way street along its south edge and a long road out to the west."""
    ways = grid_ways(size=11, block_m=1000)
    ways[0] = (ways[0][0], ONE_WAY)
    return make_network(tmp_path, [*ways, ([(6000, 5000), (6000, 5500), (-30_000, 5500)], STREET)])


@pytest.fixture
def small_limits(monkeypatch):
    monkeypatch.setattr(regions, "_LINKS_TO_HALVE", 150)
    monkeypatch.setattr(regions, "_JOURNEYS_TO_HALVE", 1500)


def journeys(count, *, reach_m=500, from_x=None):
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 10_000, (2, count))
    x = x if from_x is None else np.where(rng.random(count) < 0.8, from_x, 2 * x)
    east_m, north_m = rng.uniform(-reach_m, reach_m, (2, count))
    return Queries(x, y, x + east_m, y + north_m, *np.zeros((6, count)))


def test_every_link_belongs_to_one_region_which_sees_all_turns_out_of_it(grid, small_limits):
    cut = regions.cut_into_regions(grid, journeys(4000))
    assert [region.share for region in cut] == [0.25] * 4
    assert (np.sum([region.own for region in cut], axis=0) == 1).all()
    for own, seen, _ in cut:
        assert seen[grid.turns.to_link[own[grid.turns.from_link]]].all()
        assert seen[grid.reverse[seen & (grid.reverse >= 0)]].all()
        assert not seen.all()


@pytest.mark.parametrize(
    "queries",
    [
        journeys(1000),
        journeys(4000, reach_m=9000),
        journeys(4000, from_x=5000),
        journeys(4000, from_x=np.linspace(-40_000, -20_000, 4000)),
    ],
    ids=["few journeys", "long journeys", "most from one line", "few links on one side"],
)
def test_a_network_stays_whole_where_regions_would_not_help(grid, small_limits, queries):
    [region] = regions.cut_into_regions(grid, queries)
    assert region.own.all()


def test_an_excerpt_keeps_the_shapes_reverses_and_turns_of_its_links(grid):
    x, _ = grid.midpoints
    kept = x > 3200
    part, link = excerpt(grid, kept), np.flatnonzero(kept)
    np.testing.assert_allclose(part.midpoints, np.array(grid.midpoints)[:, kept], atol=1e-6)
    assert np.where(part.reverse < 0, -1, link[part.reverse]).tolist() == grid.reverse[kept].tolist()
    assert part.node_x[part.link_to].tolist() == grid.node_x[grid.link_to[kept]].tolist()
    turn = kept[grid.turns.from_link] & kept[grid.turns.to_link]
    assert link[part.turns.from_link].tolist() == grid.turns.from_link[turn].tolist()
    assert link[part.turns.to_link].tolist() == grid.turns.to_link[turn].tolist()


def test_a_route_that_leaves_a_region_and_comes_back_against_a_one_way_street_gives_two_pieces(grid):
    roads = grid.with_contraflow
    corners = np.column_stack([roads.node_x, roads.node_y]).round(-3).tolist()
    ends = zip(roads.link_from, roads.link_to, strict=True)
    link_of = {(*corners[tail], *corners[head]): link for link, (tail, head) in enumerate(ends)}
    stops_km = [(0, 1), (1, 1), (2, 1), (3, 1), (3, 2), (2, 2), (2, 1), (2, 0), (1, 0), (1, 1)]
    stops = [(1000 * east, 1000 * north) for east, north in stops_km]
    link = np.array([link_of[*stops[leg], *stops[leg + 1]] for leg in range(len(stops) - 1)])
    routes = Routes(np.array([0, 0, len(link)]), link, np.zeros(len(link)), roads.length_m[link])
    x, _ = grid.midpoints
    region = regions.Region(own=(x > -1) & (x < 1200), seen=(x > -1) & (x < 2200), share=1)

    pieces, row = regions.pieces_in(region, grid, routes)

    assert row.tolist() == [1, 1]
    assert pieces.counts.tolist() == [2, 4]
    driven_at = np.array(excerpt(grid, region.seen).with_contraflow.midpoints)[:, pieces.link]
    np.testing.assert_allclose(driven_at, np.array(roads.midpoints)[:, link[[0, 1, 5, 6, 7, 8]]], atol=1e-6)


def test_regions_whose_levels_have_drifted_apart_are_brought_to_one(grid, small_limits):
    cut = regions.cut_into_regions(grid, journeys(4000))
    rng = np.random.default_rng(0)
    link_s, start, finish = rng.uniform(10, 20, (3, grid.link_count))
    turn_s = rng.uniform(1, 5, len(grid.turns.to_link))
    learned = []
    for (_, seen, _), level, periods in zip(cut, [0.5, 2, 1.25, 0.8], [1, 4, 1, 1], strict=True):
        turn = seen[grid.turns.from_link] & seen[grid.turns.to_link]
        by_period = np.tile(link_s[seen], (periods, 1))
        learned.append(RouteCosts(level * by_period, level * turn_s[turn], start[seen], finish[seen]))

    joined = joined_costs(grid, cut, learned, passes=rng.integers(3, size=grid.link_count))

    np.testing.assert_allclose(joined.link, np.tile(link_s, (4, 1)))
    np.testing.assert_allclose(joined.turn, turn_s)
    np.testing.assert_array_equal([joined.start, joined.finish], [start, finish])
    undriven = joined_costs(grid, cut, learned, passes=np.zeros(grid.link_count, int))
    np.testing.assert_allclose(undriven.link[0, cut[0].own], 0.5 * link_s[cut[0].own])


def halve_the_town(monkeypatch):
    limits = {"LINKS_TO_HALVE": 100, "JOURNEYS_TO_HALVE": 1500, "MOST_CROSSING_SHARE": 1, "MARGIN_M": 450}
    for name, value in limits.items():
        monkeypatch.setattr(regions, f"_{name}", value)


def test_regions_learn_a_street_that_is_avoided_in_the_morning_rush(town, monkeypatch):
    halve_the_town(monkeypatch)
    jammed = np.where(town.high_street, 6 * town.usual_cost, town.usual_cost)
    rush = town.drives(town.times(3000, days=5, hours=(7, 10)), cost=jammed)
    link_s = town.fit(rush, town.drives(town.times(6000, days=5, hours=(10, 24))), trees=0).learned.costs.link
    dearer = link_s[MORNING_RUSH] / link_s[DAYTIME]
    for side in (town.x < 400, town.x > 800):
        assert np.median(dearer[side & town.high_street]) > 1.2 * np.median(dearer[side & ~town.high_street])


def test_regions_learn_routes_about_as_well_as_the_whole(town, monkeypatch):
    liked = town.network.length_m * town.rng.lognormal(0, 0.3, town.network.link_count)
    drives, later = (town.drives(town.times(count, days=14), cost=liked) for count in (2000, 500))

    def route_error(**best):
        results = bluelight.evaluate_journeys(town.fit(drives, trees=0, **best), later, methods=["best"])
        return results["best/irlf"].mean()

    unlearned, whole = route_error(route_steps=0), route_error()
    halve_the_town(monkeypatch)
    by_region = route_error()
    assert by_region != whole
    assert by_region - whole < 0.1 * (unlearned - whole)
