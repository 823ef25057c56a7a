import pytest
from files.samples import CLEAN_TEXT, read_saved, zipped

import bluelight


def test_another_alphabets_code_page_is_asked_for(tmp_path):
    content = CLEAN_TEXT.replace("Å1", "Скорая").encode("cp1251")
    with pytest.raises(bluelight.InputError, match=r"line 2.*avls\.encoding"):
        read_saved(tmp_path, content)
    assert read_saved(tmp_path, content, settings=bluelight.ReadSettings(encoding="cp1251")).callsign[0] == "Скорая"


def test_a_guess_at_the_western_code_page_is_reported(tmp_path, caplog):
    read_saved(tmp_path, CLEAN_TEXT.encode("cp1252"))
    assert "log.csv, line 2: not UTF-8, so read as Windows-1252" in caplog.text


def test_a_zip_of_different_tables_is_refused(tmp_path):
    with pytest.raises(bluelight.InputError, match="2 files with different headers"):
        read_saved(tmp_path, zipped({"a.csv": CLEAN_TEXT, "b.csv": CLEAN_TEXT.replace("lat,lon", "lon,lat")}))
