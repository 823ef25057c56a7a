"""The compiled features and trees, against plain arithmetic."""

import numpy as np
import pytest

from bluelight.models.best.boosted_trees import LEAF
from bluelight.models.best.features import route_features
from bluelight.models.best.speeds import with_ends
from bluelight.models.methods import legal_links


@pytest.fixture(scope="module")
def described(model, later_drives):
    """Driven routes, and so some that go against a one-way."""
    drives = later_drives[later_drives.routes.found]
    queries = model.to_queries(drives.journeys)
    queries.minute[:] = 30
    return queries, drives.routes, route_features(model.network, model.learned.speed_fits, queries, drives.routes)


def test_features_are_sums_over_legs(model, described):
    queries, routes, features = described
    network, speeds = model.network, model.learned.speeds
    link, turn = legal_links(network, routes.link), routes.turns(network)
    leg_s = speeds.leg_seconds(network, routes, queries.slot, turn)
    ends_s = speeds.ends_seconds(link[routes.first[:-1]], link[routes.first[1:] - 1], queries.slot)
    length_m = np.maximum(routes.length_m, 1)
    is_ending = routes.length_m[routes.route] - routes.running_total(routes.leg_m) < 400
    expected = {
        "route_s": routes.total(leg_s),
        "base_s": with_ends(routes.total(leg_s), ends_s),
        "centre_x": routes.total(network.midpoints[0][link] * leg_s) / routes.total(leg_s),
        "motorway_share": routes.total(routes.leg_m * (network.road_type[link] == 0)) / length_m,
        "signals_per_m": routes.total(network.signals[link]) / length_m,
        "mean_passes": routes.total(routes.leg_m * speeds.passes[link]) / length_m,
        "ending_log_passes": routes.total(np.log(speeds.passes[link] + 1e-4) * routes.leg_m * is_ending)
        / routes.total(routes.leg_m * is_ending),
    }
    for name, values in expected.items():
        assert features.column(name) == pytest.approx(values, rel=1e-5, abs=1e-4), name


def test_trees_give_the_same_sums_by_row_and_by_block(model, described):
    features = described[2][np.arange(300) % len(described[2])]
    features.values[::7, ::3] = np.nan
    trees = model.learned.correction.direct

    def walk(row):
        total = 0.0
        for node in trees.roots:
            while trees.feature[node] != LEAF:
                node = trees.children[node, int(row[trees.feature[node]] > trees.threshold[node])]
            total += trees.value[node]
        return total

    expected = [walk(row) for row in features.matrix(trees.feature_names.tolist())]
    assert len(set(expected)) > 50
    assert trees.predict(features).tolist() == expected
    assert trees.predict(features[:5]).tolist() == expected[:5]
