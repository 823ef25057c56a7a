"""The forms that a table may take besides delimited text, and how each is told from a file's content.

To add a form, write its converter in a file beside this one, and enter it in one of the tables below. They are tried
in order. A converter returns a data frame, whole or in batches, or CSV text for each sheet if the header has still to
be found.
"""

from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from bluelight.files.forms.frames import Frames
from bluelight.files.forms.gpx import convert_gpx
from bluelight.files.forms.json_text import convert_json
from bluelight.files.forms.kml import convert_kml
from bluelight.files.forms.layers import convert_layer
from bluelight.files.forms.parquet import convert_parquet
from bluelight.files.forms.workbooks import convert_other_workbook, convert_workbook

Converter: TypeAlias = Callable[[Path], list[bytes] | pd.DataFrame | Frames]

BY_FIRST_BYTES: dict[bytes, Converter] = {b"PAR1": convert_parquet, b"\xd0\xcf\x11\xe0": convert_other_workbook}
BY_ZIP_MEMBER: dict[str, Converter] = {
    "xl/workbook.xml": convert_workbook,
    "xl/workbook.bin": convert_other_workbook,
    "META-INF/manifest.xml": convert_other_workbook,
}
MAIN_FILES = (".shp", ".kml", ".gpx", ".gpkg")  # in a zip, these tell its form, and the others go with them
# Patterns for the start of a file, once it is unpacked and has lost its zero bytes.
BY_OPENING_TEXT: dict[bytes, Converter] = {
    rb"<gpx": convert_gpx,
    rb"<kml[\s>]": convert_kml,
    rb'^[^\w"]*\{\s*"': convert_json,
    rb"^(SQLite format 3|fgb\x03|'\n(?s:.{0,6})\xe8\x03)": convert_layer,
}
