import openpyxl
import pytest

import bluelight


def test_two_sheets_with_the_same_columns_are_refused(tmp_path):
    book = openpyxl.Workbook()
    for month in ("March", "April"):
        book.create_sheet(month).append(["time", "callsign", "lat", "lon"])
    book.save(tmp_path / "log.xlsx")
    with pytest.raises(bluelight.InputError, match="several sheets hold the same columns"):
        bluelight.read_log(tmp_path / "log.xlsx")
