import openpyxl
import pandas as pd
from files.samples import CLEAN_ROWS, ZONE, assert_clean

from bluelight.files import forms


def test_a_workbook_with_a_cover_sheet_a_title_and_date_and_time_cells(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Exported for the analysts"])
    sheet = book.create_sheet()
    sheet.append(["March"])
    sheet.append(["Date", "Time", "Call Sign", "Incident", "Latitude", "Longitude"])
    for row, local in zip(CLEAN_ROWS.itertuples(), CLEAN_ROWS.time.dt.tz_convert(ZONE), strict=True):
        sheet.append([local.date(), local.time(), "A1", 7, row.lat, row.lon])
        sheet.cell(sheet.max_row, 4).number_format = "000"
    book.save(tmp_path / "log.xlsx")
    assert_clean(tmp_path / "log.xlsx")


def test_a_gpx_track_is_a_journey_of_the_vehicle_that_the_file_is_named_for(tmp_path):
    points = "".join(
        f'<trkpt lat="{row.lat}" lon="{row.lon}"><time>{row.time:%FT%T}</time></trkpt>'
        for row in CLEAN_ROWS.itertuples()
    )
    (tmp_path / "A1.gpx").write_text(
        f'<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><name>007</name><trkseg>{points}</trkseg></trk></gpx>'
    )
    assert_clean(tmp_path / "A1.gpx")


def test_parquet(tmp_path):
    CLEAN_ROWS.to_parquet(tmp_path / "log.parquet")
    assert_clean(tmp_path / "log.parquet")


def test_a_new_form_takes_one_converter_and_one_entry(tmp_path, monkeypatch):
    def convert_json_lines(path):
        return pd.read_json(path, lines=True, dtype=False)

    monkeypatch.setitem(forms.BY_FIRST_BYTES, b'{"', convert_json_lines)
    CLEAN_ROWS.to_json(tmp_path / "log", orient="records", lines=True, date_format="iso")
    assert_clean(tmp_path / "log")
