import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from helpers import QUICK, grid_ways, make_network, make_queries, metres
from sklearn.ensemble import HistGradientBoostingRegressor

import bluelight
from bluelight.models.best.boosted_trees import export_trees
from bluelight.models.best.fitting import out_of_fold_features
from bluelight.models.best.settings import BestSettings
from bluelight.models.best.speeds import SpeedLearner
from bluelight.models.best.weights import journey_weights
from bluelight.models.grid import Grid
from bluelight.models.metrics import SpeedSettings
from bluelight.models.names import METHODS
from bluelight.models.sums import SpeedSums, sum_keys


def test_ring_speeds_equal_a_plain_search(network):
    rng, grid = np.random.default_rng(0), Grid.over(network, 300)
    driven_m = rng.uniform(0, 400, len(grid.zones)) * (rng.random(len(grid.zones)) < 0.2)
    driven_s = driven_m / rng.uniform(3, 20, len(grid.zones))

    def plain(zone):
        ring = np.abs(grid.zones[:, 1:] - zone[1:]).max(axis=1)
        for radius in range(ring.max() + 1):
            near = (grid.zones[:, 0] == zone[0]) & (ring <= radius)
            if driven_m[near].sum() >= 300:
                return driven_m[near].sum() / driven_s[near].sum()
        return np.nan

    np.testing.assert_allclose(
        grid.ring_speeds(driven_m, driven_s, min_metres=300), [plain(zone) for zone in grid.zones]
    )


def test_each_metric_falls_back_as_the_thesis_says(tmp_path):
    network = make_network(tmp_path, grid_ways())
    a, b, never = np.flatnonzero(np.isclose(network.length_m, 200, atol=0.1))[:3]
    monday, tuesday, wednesday, night = 8, 32, 56, 3
    slot, link, seconds = np.array(
        [(monday, a, 10), (monday, a, 30), (monday, b, 50), (tuesday, a, 70), (night, b, 5)]
    ).T
    sums = SpeedSums.of_rows(sum_keys(slot, link), np.full(5, 200.0), seconds * 1.0, np.ones(5, dtype=int))
    model = bluelight.Model(network, sums=sums, speeds=SpeedSettings(cell_m=5000, min_metres=1, min_passes=0.01))

    def time_s(method, link, slot):
        return model.method(method).choice(slot).link[link]

    assert time_s("metric-1", never, 100) == pytest.approx(33, rel=1e-3)
    assert time_s("metric-3", never, wednesday) == pytest.approx(40, rel=1e-3)
    assert [time_s("metric-4", never, slot) for slot in (monday, tuesday, wednesday, 12)] == pytest.approx(
        [30, 70, 40, 33], rel=1e-3
    )
    assert [time_s("metric-5", link, monday) for link in (a, b, never)] == pytest.approx([20, 50, 30], rel=1e-3)


def test_months_add_up(drives):
    def sums(part, vehicles=("AEU", "FRU")):
        return SpeedSums.of_drives(part, timezone="UTC", vehicles=vehicles)

    merged = sums(drives[:100]).plus(sums(drives[100:], ("FRU", "AEU")).renumbered(("FRU", "AEU"), ("AEU", "FRU")))
    assert merged.key.tolist() == sums(drives).key.tolist()
    np.testing.assert_allclose(merged.seconds, sums(drives).seconds, rtol=1e-5)


def test_the_hybrid_takes_the_blrcms_route_and_metric_5s_time(model, later_drives):
    hybrid, blrcm = (model.plan(later_drives.journeys, method=name) for name in ("hybrid", "blrcm"))
    assert hybrid.routes.link.tolist() == blrcm.routes.link.tolist()
    assert hybrid.estimate.eta_s.tolist() == model.method("metric-5").estimate(blrcm.trips, blrcm.routes).eta_s.tolist()


def test_on_later_synthetic_journeys_each_step_up_is_better(results):
    scores = bluelight.score_methods(results)
    assert scores["best"]["irlf"] < scores["blrcm"]["irlf"] < scores["metric-2"]["irlf"]
    assert abs(scores["metric-5-corrected"]["bias_s"]) < abs(scores["metric-5"]["bias_s"])
    assert 0.7 < scores["best"]["coverage_80"] < 0.92
    for _, journeys in results.groupby("vehicle_type"):
        scores = bluelight.score_methods(journeys)
        assert scores["best"]["mae_s"] < scores["hybrid"]["mae_s"]


def test_with_200_journeys_best_is_no_worse_than_corrected_metric_2(network, drives, later_drives):
    few = drives.sample(200, np.random.default_rng(0))
    model = bluelight.fit_model(
        network, few, timezone="Europe/London", settings=bluelight.ModelSettings(tuning=QUICK["tuning"])
    )
    scores = bluelight.score_methods(
        bluelight.evaluate_journeys(model, later_drives, methods=["best", "metric-2-corrected"])
    )
    assert scores["best"]["mae_s"] <= scores["metric-2-corrected"]["mae_s"]


def test_the_distribution_hangs_together(model, later_drives):
    queries = later_drives.journeys[:1]
    row = model.predict(queries, mean=True).iloc[0]
    assert row.p10_s < row.eta_s < row.p90_s
    assert row.p10_s < row.mean_s < row.p90_s
    chances = [
        model.predict(queries, within_s=limit_s).chance[0] for limit_s in (0, row.p10_s, row.eta_s, row.p90_s, 1e6)
    ]
    assert chances == pytest.approx([0, 0.1, 0.5, 0.9, 1], abs=0.01)
    assert model.predict(queries, method="hybrid", within_s=300)[["p10_s", "p90_s", "chance"]].isna().all(axis=None)


def test_no_journey_sees_its_own_speeds(network, model, drives):
    trips, fold = model.trips(drives.journeys), np.arange(len(drives)) % 3

    def features(of):
        learner = SpeedLearner(network, of, trips.slot, np.ones(len(of)), slots=model.slots, pooling_s=120)
        return out_of_fold_features(learner, trips, drives.routes, fold)

    slowed = replace(drives, seconds=drives.seconds * np.where(drives.routes.route == 0, 2, 1))
    changed = (features(drives) != features(slowed)).any(axis=1)
    assert not changed[fold == 0].any()
    assert changed[fold != 0].all()


def test_a_burst_of_days_and_old_months_count_for_less():
    days = np.concatenate([np.arange(300).repeat(10), np.full(5000, 299)]) * 86_400.0
    weight = journey_weights(days, BestSettings(half_life_days=100, burst_damping=1))
    assert weight[0] / weight[1000] == pytest.approx(0.5)
    assert weight[days == days.max()].sum() / weight[days == 298 * 86_400].sum() == pytest.approx(2, rel=0.01)


def test_exported_trees_predict_as_scikit_learn_does():
    rng = np.random.default_rng(0)
    features = rng.normal(size=(500, 4)).round(1)
    booster = HistGradientBoostingRegressor(max_iter=20).fit(
        features, features[:, 0] * features[:, 1] + rng.normal(size=500)
    )
    np.testing.assert_allclose(export_trees(booster).predict(features), booster.predict(features), atol=1e-12)


def test_unanswerable_rows_keep_their_place_and_say_why(model, later_drives):
    queries = later_drives.journeys[:4].astype({"depart": str}).assign(vehicle_type=["fru", "bicycle", None, "AEU"])
    queries.loc[3, "depart"] = "tomorrow"
    answers = model.predict(queries)
    assert list(answers) == ["id", "eta_s", "p10_s", "p90_s", "distance_m", "status"]
    assert answers.status.str[:24].tolist() == ["ok", "vehicle_type 'bicycle' i", "ok", "depart 'tomorrow' is not"]
    assert answers.eta_s.notna().tolist() == [True, False, True, False]
    for method in METHODS:
        assert model.predict(queries[:0], method=method, geometry=True).empty
        assert model.predict(queries.assign(to_lat=91.0), method=method, geometry=True).eta_s.isna().all()


def test_a_saved_model_answers_the_same_and_holds_no_pickle(model, later_drives, tmp_path):
    bluelight.save_model(model, tmp_path / "model")
    loaded = bluelight.load_model(tmp_path / "model")  # NumPy refuses pickles unless told otherwise
    for method in METHODS:
        pd.testing.assert_frame_equal(*(each.predict(later_drives.journeys, method=method) for each in (model, loaded)))


def test_a_newer_or_damaged_model_is_refused(model, tmp_path):
    bluelight.save_model(model, tmp_path)
    (tmp_path / "learned.npz").write_bytes(b"PK")
    with pytest.raises(bluelight.InputError, match="damaged"):
        bluelight.load_model(tmp_path)
    (tmp_path / "manifest.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(bluelight.InputError, match=r"format 99.*Upgrade"):
        bluelight.load_model(tmp_path)


def test_positions_follow_the_route_and_stop_at_its_end(tmp_path):
    model = bluelight.Model(make_network(tmp_path, grid_ways()))
    queries = make_queries(((0, 400), (800, 400)), ((0, -900), (0, 0)))
    eta_s = model.predict(queries).eta_s[0]
    table = bluelight.predict_positions(model, queries, after_s=[0, eta_s / 4, 9999])
    np.testing.assert_allclose(
        metres(shapely.multipoints(table[["lon", "lat"]][:3].to_numpy()).wkt),
        [(0, 400), (200, 400), (800, 400)],
        atol=0.3,
    )
    assert table.lat[3:].isna().all()


def test_a_vehicle_under_way_leaves_in_the_direction_it_faces(tmp_path):
    model = bluelight.Model(make_network(tmp_path, grid_ways()))
    trip = ((300, 400), (0, 400))
    assert model.predict(make_queries(trip, trip, trip, heading_deg=[None, 270, 90])).distance_m.tolist() == [
        300,
        300,
        500,
    ]


def test_alternatives_are_distinct_and_ranked(model, later_drives):
    queries = later_drives.journeys[:6]
    table = bluelight.predict_alternatives(model, queries)
    assert table[table["rank"] == 1].geometry.tolist() == model.predict(queries, geometry=True).geometry.tolist()
    assert table.geometry.is_unique
    assert table["rank"].max() == 3
    assert all(scores.iloc[0] == 1 and scores.is_monotonic_decreasing for _, scores in table.groupby("id").score)
