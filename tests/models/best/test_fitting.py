from dataclasses import replace

import lightgbm
import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from threadpoolctl import threadpool_limits

import bluelight
from bluelight.matching.drives import Drives
from bluelight.models.best import fitting, speed_learner
from bluelight.models.best.boosted_trees import Features
from bluelight.models.best.boosting import MEDIAN_LOG_RATIO, Examples, export_trees, fit_trees
from bluelight.models.best.day_effects import _robust_ridge, day_effects
from bluelight.models.best.fitting import fit_by_folds
from bluelight.models.best.settings import BestSettings
from bluelight.models.best.speed_fitting import SpeedFitter
from bluelight.models.best.weights import journey_weights


def test_no_journey_sees_its_own_speeds(town):
    drives = town.drives(town.times(300, days=7))
    queries = bluelight.Model(town.network).to_queries(drives.journeys)
    fold = np.arange(len(drives)) % 3

    def features(of):
        options = {"driving_s": of.driving_s, "weight": np.ones(len(of)), "slots": 168, "pooling_s": 120, "seed": 0}
        fitter = SpeedFitter(town.network, of, queries, **options)
        fitter.lay_times_on(drives.routes)
        return fit_by_folds(fitter, queries, drives.routes, fold)[0].values

    slow_legs = replace(drives, seconds=drives.seconds * np.where(drives.routes.route == 0, 2, 1))
    slow_whole = replace(drives, journeys=drives.journeys.assign(actual_s=slow_legs.routes.total(slow_legs.seconds)))
    for slowed in (slow_legs, slow_whole):
        changed = ~np.isclose(features(drives), features(slowed), rtol=1e-10, atol=1e-10).all(axis=1)
        assert not changed[fold == 0].any()
        assert changed[fold != 0].all()


def test_the_model_is_the_same_however_many_threads_blas_has(town):
    drives = town.drives(town.times(12_000, days=7))  # it splits a sum of more than 10,000 terms
    etas_s = []
    for threads in (1, 2):
        with threadpool_limits(threads, user_api="blas"):
            etas_s.append(town.fit(drives, route_steps=2).replay(drives.journeys[:500])[2].eta_s)
    np.testing.assert_array_equal(*etas_s)


def test_old_journeys_count_for_less():
    weight = journey_weights(np.array([0, 100, 200, 200]) * 86_400.0, BestSettings(half_life_days=100))
    assert weight / weight[-1] == pytest.approx([0.25, 0.5, 1, 1])
    assert weight.mean() == pytest.approx(1)


def test_exported_trees_predict_as_lightgbm_does_whatever_the_order_of_the_columns():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(500, 4)).round(1)
    dataset = lightgbm.Dataset(values, values[:, 0] * values[:, 1] + rng.normal(size=500))
    booster = lightgbm.train({"verbose": -1, "use_missing": False, "num_threads": 1}, dataset, 20)
    exported = export_trees(booster.dump_model(), ["a", "b", "c", "d"], start=3)
    reordered = Features(("new", "d", "c", "b", "a"), np.column_stack([np.ones(500), values[:, ::-1]]))
    np.testing.assert_allclose(exported.predict(reordered), 3 + booster.predict(values), atol=1e-12)


def test_trees_stop_growing_when_there_is_only_noise_to_learn():
    rng = np.random.default_rng(0)
    features = Features(("a", "b", "c"), rng.normal(size=(3000, 3)))

    def tree_count(signal):
        examples = Examples(features, signal + rng.normal(0, 0.1, 3000), np.ones(3000))
        older, newest = examples.rows(slice(2000)), examples.rows(slice(2000, None))
        return fit_trees(older, MEDIAN_LOG_RATIO, trees=200, seed=0, stop_on=newest).tree_count

    assert tree_count(0) < 20
    assert tree_count(np.sin(2 * features.column("a"))) > 100


def test_the_interval_holds_by_length_and_hour_where_the_errors_differ_in_size_and_skew(town):
    def journeys(count, first_day):
        table = town.drives(town.times(count, days=56, first_day=first_day)).journeys
        at_night = table.depart.dt.hour < 8
        waiting_s = town.rng.exponential(np.where(at_night, 5, 40))
        return table.assign(actual_s=table.actual_s + waiting_s, at_night=at_night)

    model = town.fit(Drives.without_routes(journeys(12_000, 0)), trees=300)
    later = journeys(6000, 56)
    answers = model.predict(later, within_s=120)
    inside = later.actual_s.between(answers.p10_s, answers.p90_s)
    assert 0.78 <= inside.mean() <= 0.82
    assert inside.groupby([later.at_night, answers.distance_m > 800]).mean().between(0.75, 0.85).all()
    arrived = (later.actual_s <= 120).groupby(answers.chance // 0.25).mean()
    promised = answers.chance.groupby(answers.chance // 0.25).mean()
    assert (arrived - promised).abs().max() < 0.05


@pytest.mark.parametrize("count", [1, 2, 5, 45])
@pytest.mark.parametrize("gps", [True, False])
def test_a_handful_of_journeys_gives_a_sane_model(town, count, gps):
    drives = town.drives(town.times(count, days=3))
    model = town.fit(drives if gps else Drives.without_routes(drives.journeys), folds=5)
    later = town.drives(town.times(100, days=3, first_day=3)).journeys
    assert (model.predict(later).eta_s / later.actual_s).median() == pytest.approx(1, abs=0.3)


def test_one_slow_tuesday_that_holds_most_of_the_journeys_is_not_learned_as_every_tuesday(town):
    storm = town.drives(town.times(4000, days=1, first_day=36), pace=0.14)
    model = town.fit(town.drives(town.times(1500, days=70)), storm)
    later = town.drives(town.times(700, days=7, first_day=70)).journeys
    ratio = (model.predict(later).eta_s / later.actual_s).groupby(later.depart.dt.day_of_week).median()
    assert ratio.between(0.95, 1.07).all()


def test_slow_tuesdays_are_learned_when_every_one_is_slow(town):
    times = town.times(4000, days=70)
    tuesday = times.day_of_week == 1
    model = town.fit(town.drives(times[~tuesday]), town.drives(times[tuesday], pace=0.14), trees=300)
    queries = town.drives(town.times(200, days=1, first_day=71, hours=(6, 20))).journeys
    on_thursday = queries.assign(depart=queries.depart + pd.Timedelta(days=2))
    assert (model.predict(queries).eta_s / model.predict(on_thursday).eta_s).median() == pytest.approx(1.4, abs=0.08)


def test_the_speeds_from_gps_alone_are_saved_where_there_are_any(town, tmp_path):
    drives = town.drives(town.times(1000, days=7))
    for name, training in {"gps": drives, "responses": Drives.without_routes(drives.journeys)}.items():
        model = town.fit(training)
        bluelight.save_model(model, tmp_path / name)
        loaded = bluelight.load_model(tmp_path / name)
        assert (loaded.learned.gps_speeds is None) == (name == "responses")
        pd.testing.assert_frame_equal(loaded.predict(drives.journeys), model.predict(drives.journeys))


def test_a_slow_evening_that_comes_back_in_both_of_two_weeks_is_not_taken_for_passing(town):
    drives = town.drives(town.times(3000, days=14))
    queries = bluelight.Model(town.network, "UTC").to_queries(drives.journeys)
    friday_evening = (queries.slot >= 4 * 24 + 19) & (queries.slot < 4 * 24 + 22)
    slowness = np.where(friday_evening, 0.15, 0) + town.rng.normal(0, 0.1, 3000)
    effect = day_effects(queries, slowness, known=np.ones(3000, dtype=bool), half_life_days=120, slots=168)
    assert effect[friday_evening].mean() < 1.04


def test_the_short_cuts_for_very_many_journeys_lose_little(town, monkeypatch):
    pace = np.where(town.high_street & town.eastbound, 0.2, 0.1)
    drives = town.drives(town.times(8000, days=56), pace=pace)
    later = town.drives(town.times(2000, days=14, first_day=56), pace=pace).journeys

    def error_s():
        return (town.fit(drives, folds=5, trees=60, route_steps=10).predict(later).eta_s - later.actual_s).abs().mean()

    in_full_s = error_s()
    monkeypatch.setattr(fitting, "MANY_JOURNEYS", 0)
    monkeypatch.setattr(speed_learner, "MANY_JOURNEYS", 0)
    monkeypatch.setattr(speed_learner, "VERY_MANY_JOURNEYS", 0)
    assert 0 < abs(error_s() / in_full_s - 1) < 0.03


def test_effects_solved_by_the_hour_are_those_of_a_row_for_each_journey():
    rng = np.random.default_rng(0)
    design = csr_array(rng.normal(size=(30, 8)) * (rng.random((30, 8)) < 0.4))
    row = rng.integers(25, size=400)
    target = (design @ rng.normal(0, 2, 8))[row] + rng.standard_t(2, 400)
    each_alone = _robust_ridge(design[row], np.arange(400), target)
    np.testing.assert_allclose(_robust_ridge(design, row, target), each_alone, atol=1e-4)
