"""The forms that a table may take besides delimited text, and how each is told from a file's content.

To add a form, write its converter in a file beside this one, and enter it in one of the tables below. They are tried
in order. A converter returns a data frame, or CSV text for each sheet if the header has still to be found.
"""

from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from bluelight.files.forms.gpx import convert_gpx
from bluelight.files.forms.parquet import convert_parquet
from bluelight.files.forms.workbooks import convert_workbook, refuse_old_workbook

Converter: TypeAlias = Callable[[Path], list[bytes] | pd.DataFrame]

BY_FIRST_BYTES: dict[bytes, Converter] = {b"PAR1": convert_parquet, b"\xd0\xcf\x11\xe0": refuse_old_workbook}
BY_ZIP_MEMBER: dict[str, Converter] = {"xl/workbook.xml": convert_workbook}
BY_OPENING_TEXT: dict[bytes, Converter] = {b"<gpx": convert_gpx}  # found near the start, once unpacked
