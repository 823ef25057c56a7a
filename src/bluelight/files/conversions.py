"""Workbooks and GPX tracks as CSV text, so that they go through the same reader as everything else."""

import csv
import datetime
import io
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bluelight.errors import InputError
from bluelight.files.archives import members
from bluelight.files.xml import elements


def _as_csv(rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def workbook_sheets(path: Path) -> list[bytes]:
    """Formulas give the values that were saved with them; none is evaluated."""
    import openpyxl

    try:
        with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
            sheets = []
            for sheet in openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some writers state them wrongly
                rows = [[_cell_text(cell) for cell in row] for row in sheet.iter_rows()]
                width = max(map(len, rows), default=0)
                sheets.append(_as_csv(row + [""] * (width - len(row)) for row in rows))
            return sheets
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(
            f"{path}: not a readable workbook ({str(error)[:200]}). Save it again as .xlsx or CSV."
        ) from None


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool) and value % 1 == 0:
        # An id such as 007 is often the number 7, shown with the format 000.
        return str(int(value)).zfill(len(cell.number_format) if re.fullmatch("0+", cell.number_format) else 0)
    return "" if value is None else str(value)


def gpx_rows(path: Path) -> bytes:
    """Each track is a journey. Its `src`, or else the file's name, is the callsign, and its name the incident."""
    rows: list[list[Any]] = [["time", "callsign", "incident_id", "lat", "lon"]]
    for stream in members(path):
        for number, track in enumerate(elements(stream, {"trk"}, source=path), start=1):
            labels = track.findtext("src") or path.name.partition(".")[0], track.findtext("name") or number
            for point in track.iter("trkpt"):
                time = (point.findtext("time") or "").strip()
                if re.search(r"T[\d:.]+$", time):
                    time += "Z"  # GPX times are UTC, whether or not they say so
                rows.append([time, *labels, point.get("lat"), point.get("lon")])
    return _as_csv(rows)
