"""Excel workbooks."""

import datetime
import re
import warnings
from pathlib import Path
from typing import Any

from bluelight.errors import InputError
from bluelight.files.forms.csv_text import as_csv

_ERROR_CHARACTERS_SHOWN = 200


def convert_workbook(path: Path) -> list[bytes]:
    """Formulas give the values that were saved with them; none is evaluated."""
    import openpyxl

    try:
        with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
            workbook = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            return [_sheet_text(sheet) for sheet in workbook.worksheets]
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        cause = str(error)[:_ERROR_CHARACTERS_SHOWN]
        raise InputError(f"{path}: not a readable workbook ({cause}). Save it again as .xlsx or CSV.") from None


def convert_other_workbook(path: Path) -> list[bytes]:
    """Excel's older .xls and binary .xlsb, and OpenDocument. Their reader does not see a cell's format."""
    from python_calamine import CalamineWorkbook

    try:
        with path.open("rb") as stream:
            workbook = CalamineWorkbook.from_filelike(stream)
            sheets = [
                workbook.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in workbook.sheet_names
            ]
    except Exception as error:  # calamine passes on whatever its parsers raise
        cause = str(error)[:_ERROR_CHARACTERS_SHOWN]
        raise InputError(
            f"{path}: is a damaged or password-protected workbook ({cause}). Save it as .xlsx or CSV."
        ) from None
    return [as_csv(map(_value_text, row) for row in rows) for rows in sheets]


def _sheet_text(sheet: Any) -> bytes:
    sheet.reset_dimensions()  # some writers state them wrongly
    rows = [[_cell_text(cell) for cell in row] for row in sheet.iter_rows()]
    width = max(map(len, rows), default=0)
    return as_csv(row + [""] * (width - len(row)) for row in rows)


def _cell_text(cell: Any) -> str:
    text = _value_text(cell.value)
    # An id such as 007 is often the number 7, shown with the format 000.
    if text.isdigit() and not isinstance(cell.value, str) and re.fullmatch("0+", cell.number_format):
        return text.zfill(len(cell.number_format))
    return text


def _value_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, str):  # a heading may be wrapped over several lines
        return " ".join(value.splitlines()).strip()
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.date):  # calamine's form for a stamp at midnight
        return f"{value.isoformat()}T00:00:00"
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
