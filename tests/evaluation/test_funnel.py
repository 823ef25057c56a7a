from bluelight.evaluation.funnel import Step, funnel_metrics


def test_any_code_makes_a_legal_metric_name():
    lost = {"status '../é (x)' is not selected": 2, "status '%x' is not selected": 3}
    assert funnel_metrics([Step("Selected", rows=1, rows_lost=lost)]) == {
        "funnel/selected/rows": 1,
        "funnel/selected/rows_lost/status_x_is_not_selected": 5,
    }
