from dataclasses import replace

import pytest

import bluelight
from bluelight.evaluation.comparison import compare_with_champion
from bluelight.evaluation.contenders import Contender
from bluelight.evaluation.gate_checks import GateSettings
from bluelight.evaluation.summary import format_scores
from bluelight.models.model import RoutingSettings

OFF_MAP = 20


@pytest.fixture
def partly_off_map(later_drives):
    """The first journeys end a degree north of the city."""
    journeys = later_drives.journeys.copy()
    journeys.loc[journeys.index < OFF_MAP, "to_lat"] += 1
    return replace(later_drives, journeys=journeys)


def test_a_journey_off_the_map_is_counted_and_not_scored(model, partly_off_map):
    results = bluelight.evaluate_journeys(model, partly_off_map, methods=["best"])
    on_map = results[OFF_MAP:]
    scores = bluelight.score_methods(results)["best"]
    assert scores["journeys"] == len(partly_off_map) - OFF_MAP
    assert scores["off_map"] == OFF_MAP
    assert scores["unanswered"] == 0
    assert scores["mae_s"] == pytest.approx((on_map["best/eta_s"] - on_map.actual_s).abs().mean())
    assert "outside the road network" in format_scores({"best": scores})
    results["distance-curve/eta_s"] = 0.0
    comparison = compare_with_champion(results, partly_off_map, model.network, Contender(model), GateSettings(), seed=0)
    assert comparison.slices[0]["journeys"] == len(on_map)


def test_a_journey_on_the_map_is_scored_though_the_model_will_not_snap_it(model, partly_off_map):
    fussy = replace(model, routing=RoutingSettings(max_snap_m=3))
    results = bluelight.evaluate_journeys(fussy, partly_off_map, methods=["best"])
    scores = bluelight.score_methods(results)["best"]
    assert scores["off_map"] == OFF_MAP
    assert scores["unanswered"] > 50
