import numpy as np
import pandas as pd
import pytest

import bluelight
from bluelight.evaluation.calibration import coverage_by_slice
from bluelight.evaluation.report.tables import interval_coverage
from bluelight.evaluation.summary import format_scores


def journeys(count, *, covered, vehicle_type="engine", length_m=1500.0, chance=0.9):
    """The share `covered` take 300 s, inside their interval. The others take 600 s."""
    columns = {
        "actual_s": np.where(np.arange(count) < round(covered * count), 300.0, 600.0),
        "vehicle_type": vehicle_type,
        "hour_of_week": 32,
        "best/eta_s": 300.0,
        "best/p10_s": 200.0,
        "best/p90_s": 400.0,
        "best/length_m": length_m,
        "best/chance_8min": chance,
    }
    return pd.DataFrame(columns)


def together(*groups):
    return pd.concat(groups, ignore_index=True)


def test_a_slice_is_marked_only_if_it_is_large_enough_and_outside_its_limits():
    results = together(
        journeys(500, covered=0.74, vehicle_type="narrow"),
        journeys(500, covered=0.88, vehicle_type="wide"),
        journeys(500, covered=0.85, vehicle_type="borderline"),
        journeys(499, covered=0.5, vehicle_type=None),
    )
    marked = {row.name: row.is_outside for row in coverage_by_slice(results)["Vehicle type"]}
    assert marked == {"narrow": True, "wide": True, "borderline": False, "not given": False}
    scores = bluelight.score_methods(results)
    assert scores["best"]["worst_slice_coverage_80"] == pytest.approx(0.88)
    assert "In the worst slice 88.0% did" in format_scores(scores)


def test_length_is_that_of_the_predicted_route_and_every_journey_is_counted():
    unanswered = journeys(7, covered=0, length_m=np.nan)
    results = together(journeys(100, covered=0.8), journeys(10, covered=1, length_m=9000.0), unanswered)
    rows = coverage_by_slice(results)["Length of the predicted route"]
    assert [row[:3] for row in rows] == [("1 to 2 km", 100, 0.8), ("8 km or more", 10, 1), ("no route", 7, 0)]


@pytest.mark.parametrize(("count", "is_marked"), [(400, False), (2000, True)])
def test_the_overall_share_is_judged_only_on_enough_journeys(count, is_marked):
    text = format_scores(bluelight.score_methods(journeys(count, covered=0.77)))
    assert ("outside 78% to 82%" in text) == is_marked


def test_the_brier_score_and_the_calibration_error_by_hand():
    results = together(
        journeys(300, covered=0.9, chance=1.0),
        journeys(100, covered=0.5, chance=0.2),
        journeys(9, covered=0, chance=np.nan),
    )
    best = bluelight.score_methods(results)["best"]
    assert best["brier_8min"] == pytest.approx((30 * 1 + 50 * 0.8**2 + 50 * 0.2**2) / 400)
    assert best["calibration_error_8min"] == pytest.approx((300 * 0.1 + 100 * 0.3) / 400)
    assert "worst_slice_coverage_80" not in best


def test_a_slice_of_fewer_than_five_journeys_is_not_shown():
    results = together(journeys(5, covered=1), journeys(4, covered=1, vehicle_type="boat"))
    assert [row.name for row in interval_coverage(results)["Vehicle type"]] == ["engine"]
