"""Excel workbooks."""

import datetime
import re
import warnings
from pathlib import Path
from typing import Any, NoReturn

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


def refuse_old_workbook(path: Path) -> NoReturn:
    raise InputError(f"{path}: is an old or password-protected Excel file. Save it as .xlsx or CSV.")


def _sheet_text(sheet: Any) -> bytes:
    sheet.reset_dimensions()  # some writers state them wrongly
    rows = [[_cell_text(cell) for cell in row] for row in sheet.iter_rows()]
    width = max(map(len, rows), default=0)
    return as_csv(row + [""] * (width - len(row)) for row in rows)


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat()
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if not is_number or value % 1 != 0:
        return str(value)
    digits = str(int(value))
    # An id such as 007 is often the number 7, shown with the format 000.
    if re.fullmatch("0+", cell.number_format):
        return digits.zfill(len(cell.number_format))
    return digits
