import pandas as pd
import shapely

from bluelight.evaluation.report.breakdowns import error_by_district


def test_a_group_of_fewer_than_five_journeys_is_not_drawn():
    results = pd.DataFrame({"to_lon": [0.5] * 5 + [1.5] * 4, "to_lat": 0.5, "actual_s": 100.0, "best/eta_s": 110.0})
    districts = {"town": shapely.box(0, 0, 1, 1), "hamlet": shapely.box(1, 0, 2, 1)}
    (panel,) = error_by_district(results, districts).axes
    assert [label.get_text() for label in panel.get_xticklabels()] == ["town"]
