from dataclasses import replace

import numpy as np
import pytest
from sklearn.ensemble import HistGradientBoostingRegressor

from bluelight.models.best.boosted_trees import Features, export_trees
from bluelight.models.best.fitting import out_of_fold_features
from bluelight.models.best.settings import BestSettings
from bluelight.models.best.speeds import SpeedLearner
from bluelight.models.best.weights import journey_weights


def test_no_journey_sees_its_own_speeds(network, model, drives):
    queries = model.to_queries(drives.journeys)
    fold = np.arange(len(drives)) % 3

    def features(of):
        learner = SpeedLearner(network, of, queries.slot, np.ones(len(of)), slots=model.slots, pooling_s=120)
        return out_of_fold_features(learner, queries, drives.routes, fold).values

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
    exported = export_trees(booster, ["a", "b", "c", "d"])
    reordered = Features(("new", "d", "c", "b", "a"), np.column_stack([np.ones(500), features[:, ::-1]]))
    np.testing.assert_allclose(exported.predict(reordered), booster.predict(features), atol=1e-12)
