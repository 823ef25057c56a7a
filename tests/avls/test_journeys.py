import pandas as pd
from helpers import make_log
from street_feed import EN_ROUTE, cut, feed

import bluelight
from bluelight.avls.journeys import select_rows


def test_selection_ignores_spelling_and_says_which_filters_it_skipped():
    rows = make_log(
        [(0, 0)] * 4, status=["En Route", "EN-ROUTE", "on_scene", "en_route"], vehicle_type=["aeu", "FRU", "AEU", "MRU"]
    )
    keep, removed, notes = select_rows(rows, bluelight.SelectionSettings())
    assert keep.tolist() == [True, True, False, False]
    assert {reason for reason, count in removed.items() if count} == {
        "status 'on_scene' is not selected",
        "vehicle_type 'MRU' is not selected",
    }
    assert notes == ["no category column, so that filter was skipped"]


def test_a_vehicle_that_reports_no_siren_goes_by_its_status(street):
    wired = feed((5, 150, EN_ROUTE | {"siren": "on"}), (5, 150, EN_ROUTE | {"siren": "off"}))
    assert cut(street, pd.concat([wired, wired.assign(callsign="B1", siren=None)])).actual_s.tolist() == [60, 135]
