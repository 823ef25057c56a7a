from dataclasses import replace

import numpy as np
import pytest
from helpers import ONE_WAY, STREET, make_network

import bluelight
from bluelight.matching.drives import Drives
from bluelight.models import training
from bluelight.models.best.boosted_trees import BoostedTrees, Features
from bluelight.models.best.boosting import MEDIAN_LOG_RATIO, Examples, fit_trees
from bluelight.models.one_ways import link_numbers_in
from bluelight.models.sums import SpeedSums
from bluelight.models.training import NO_TRIALS, can_update, finish_model, update_model

SETTINGS = bluelight.ModelSettings(best={"folds": 2, "trees": 50, "route_steps": 20})


def untrained(network, drives):
    sums = SpeedSums.of_drives(drives, timezone="UTC", vehicles=())
    return bluelight.Model(network, sums=sums, trained_until_s=drives.depart_s.max())


def fit(network, drives):
    return finish_model(untrained(network, drives), drives, NO_TRIALS, SETTINGS)


def update(network, earlier, drives):
    return update_model(earlier, untrained(network, drives), drives, NO_TRIALS, SETTINGS)


def etas_s(model, drives):
    return model.replay(drives.journeys)[2].eta_s


@pytest.mark.parametrize("gps", [True, False])
def test_an_update_follows_slower_traffic_as_far_as_a_new_fit_does(town, gps):
    older = town.drives(town.times(4000, days=80))
    both = Drives.join([older, town.drives(town.times(1000, days=20, first_day=80), pace=0.13)])
    if not gps:
        older, both = (Drives.without_routes(each.journeys) for each in (older, both))
    earlier = fit(town.network, older)
    later = town.drives(town.times(500, days=7, first_day=100))
    updated_s, anew_s = (
        etas_s(model, later) for model in (update(town.network, earlier, both), fit(town.network, both))
    )
    assert np.median(anew_s / etas_s(earlier, later)) > 1.05
    assert np.median(updated_s / anew_s) == pytest.approx(1, abs=0.015)


def test_an_update_widens_the_intervals_when_times_have_begun_to_vary_more(town):
    def erratic(count, first_day):
        drives = town.drives(town.times(count, days=20, first_day=first_day))
        actual_s = drives.journeys.actual_s * town.rng.lognormal(0, 0.15, count)
        return replace(drives, journeys=drives.journeys.assign(actual_s=actual_s))

    older = town.drives(town.times(6500, days=60))
    earlier = fit(town.network, older)
    updated = update(town.network, earlier, Drives.join([older, erratic(2100, 60)]))
    later = erratic(3000, 80).journeys

    def coverage(model):
        answers = model.predict(later)
        return later.actual_s.between(answers.p10_s, answers.p90_s).mean()

    assert coverage(earlier) < 0.6
    assert coverage(updated) == pytest.approx(0.8, abs=0.03)


def test_an_update_learns_that_a_road_has_closed_and_the_next_that_it_is_open_again(town):
    closed = town.high_street & (np.abs(town.x - 500) < 1)
    usual = town.drives(town.times(3000, days=90))
    works = town.drives(town.times(700, days=21, first_day=90), cost=np.where(closed, np.inf, town.usual_cost))
    after = town.drives(town.times(700, days=21, first_day=111))

    def passes(model):
        return closed[model.replay(after.journeys)[1].link].sum()

    before = fit(town.network, usual)
    during = update(town.network, before, Drives.join([usual, works]))
    assert during.learned.disused[closed].all()
    assert passes(during) < passes(before) / 3
    reopened = update(town.network, during, Drives.join([usual, works, after]))
    assert not reopened.learned.disused.any()
    np.testing.assert_allclose(reopened.learned.costs.link, before.learned.costs.link)


@pytest.mark.parametrize(("was_open", "is_open"), [([], [1]), ([0, 2], [2]), ([0], [1, 2])])
def test_an_update_carries_costs_over_when_other_one_ways_are_driven_both_ways(town, monkeypatch, was_open, is_open):
    ways = [([(0, 200 * row), (1200, 200 * row)], ONE_WAY if row % 2 else STREET) for row in range(7)]
    ways += [([(x, 200 * row) for row in range(7)], STREET) for x in (0, 1200)]
    town.network = network = make_network(town.folder, ways)
    town.x, town.y = network.midpoints
    town.usual_cost = network.length_m
    one_ways = np.flatnonzero(network.reverse < 0)
    older = town.drives(town.times(800, days=40))
    both = Drives.join([older, town.drives(town.times(200, days=10, first_day=40))])

    monkeypatch.setattr(training, "driven_both_ways", lambda *_: one_ways[was_open])
    earlier = fit(network, older)
    monkeypatch.setattr(training, "driven_both_ways", lambda *_: one_ways[is_open])
    updated = update(network, earlier, both)

    def by_ends(model):
        links = list(zip(model.network.link_from, model.network.link_to, model.network.length_m, strict=True))
        turns = zip(model.network.turns.from_link, model.network.turns.to_link, strict=True)
        costs = model.learned.costs
        by_turn = {(links[a], links[b]): cost for (a, b), cost in zip(turns, costs.turn, strict=True)}
        return dict(zip(links, costs.link[0], strict=True)), by_turn

    (old_links, old_turns), (links, turns) = by_ends(earlier), by_ends(updated)
    assert updated.added_links == len(is_open)
    assert links == {(a, b, m): old_links.get((a, b, m)) or old_links[b, a, m] for a, b, m in links}
    assert all(turns[turn] == old_turns[turn] for turn in turns.keys() & old_turns.keys())
    assert np.median(etas_s(updated, older) / older.journeys.actual_s) == pytest.approx(1, abs=0.15)
    number = link_numbers_in(earlier.network, updated.network, mapped_links=network.link_count)
    np.testing.assert_array_equal(earlier.network.with_contraflow.link_to[number], updated.network.link_to)


def test_only_a_small_share_of_many_like_journeys_is_taken_as_an_update(town, monkeypatch):
    older = town.drives(town.times(900, days=45))
    earlier = untrained(town.network, older)

    def is_update(count, *, older=older, vehicles=()):
        drives = Drives.join([older, town.drives(town.times(count, days=5, first_day=45))])
        return can_update(earlier, replace(earlier, vehicles=vehicles), drives, SETTINGS.best, max_share=0.25)

    assert not is_update(100)
    monkeypatch.setattr(training, "_JOURNEYS_FOR_AN_UPDATE", 900)
    assert is_update(100)
    assert not is_update(400)
    assert not is_update(100, vehicles=("AEU", "MRU"))
    assert not is_update(100, older=Drives.without_routes(older.journeys))


def test_trees_that_are_added_together_give_the_sum_of_their_answers():
    rng = np.random.default_rng(0)
    features = Features(("a", "b"), rng.normal(size=(400, 2)))
    first, second = (
        fit_trees(Examples(features, 1 + features.column(name), np.ones(400)), MEDIAN_LOG_RATIO, trees=5, seed=0)
        for name in features.names
    )
    for rows in (features, features[:3]):  # few rows walk the trees in another way
        for one in (first, BoostedTrees.constant(2.0)):
            np.testing.assert_allclose(one.plus(second).predict(rows), one.predict(rows) + second.predict(rows))
        halved = second.scaled(baseline=0, trees=0.5).predict(rows)
        np.testing.assert_allclose(halved, (second.predict(rows) - second.value[0]) / 2)
