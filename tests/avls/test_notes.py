import pytest
from street_feed import EN_ROUTE, feed, select

import bluelight
from bluelight.avls.cleaning import clean_journeys


@pytest.mark.parametrize(("blanks", "remarked"), [(1, False), (3, True), (40, False)])
def test_a_drive_that_blank_statuses_break_is_remarked_on(street, blanks, remarked):
    log = feed((5, 150, EN_ROUTE), (blanks, 150, {}), (5, 150, EN_ROUTE))
    notes = select(street, log).notes
    assert any("only pieces of a drive" in note for note in notes) == remarked


def test_a_status_on_only_a_few_rows_is_remarked_on(street):
    one_row_in_four = [(1, 150, EN_ROUTE), (3, 150, {})] * 5
    log = feed(*one_row_in_four, (2, 150, EN_ROUTE))
    chosen = select(street, log)
    assert "may be fragments" in clean_journeys(chosen.fixes, bluelight.CleaningSettings()).notes[0]
