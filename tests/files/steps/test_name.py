import pytest
from files.samples import CLEAN_ROWS, CLEAN_TEXT, read_saved

import bluelight


def test_columns_can_be_mapped(tmp_path):
    settings = bluelight.ReadSettings(columns={"lat": "lon", "lon": "lat", "time": "Reported At"})
    assert read_saved(tmp_path, CLEAN_TEXT.replace("time", "reported at"), settings=settings).lat[0] == -0.1


def test_two_headings_that_could_be_one_column_are_refused():
    with pytest.raises(bluelight.InputError, match="'unit' and 'vehicle' could each be callsign"):
        bluelight.read_log(CLEAN_ROWS.drop(columns="callsign").assign(unit="A1", vehicle="V7"))


def test_our_own_name_outranks_an_alias():
    assert bluelight.read_log(CLEAN_ROWS.assign(vehicle="V7")).callsign.tolist() == ["A1", "A1"]
