"""Read roads from a table with a row for each link, and its geometry as WKT or hexadecimal WKB."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from bluelight.errors import InputError
from bluelight.files.columns import Column
from bluelight.network.formats.fields import FIELDS, lines_from_fields, read_fields
from bluelight.network.lines import RoadLines
from bluelight.network.settings import NetworkSettings

ENDINGS = (".csv", ".tsv", ".csv.gz", ".parquet", ".xlsx", ".xls", ".ods")
MARK = rb"(?i)LINESTRING ?Z? ?\(|[,;\t|]\"?0[01]0[25]0000[0-9A-F]{40}"
_STATED_CRS = r"^SRID=(\d+);"
_HEX = r"(?:[0-9A-Fa-f]{2})+"
_GEOMETRY = Column(
    "geometry",
    "text",
    required=True,
    aliases=("wkt", "geom", "the_geom", "shape"),
    fallbacks=("way", "geom_way", "wkb_geometry", "st_astext"),
)


def read_link_table(files: Sequence[Path], settings: NetworkSettings) -> RoadLines:
    path = files[0]
    links = read_fields(path, (_GEOMETRY, *FIELDS), settings, source=str(path))
    text = links.geometry.str.replace(_STATED_CRS, "", regex=True).to_numpy(object)
    is_hex = links.geometry.str.fullmatch(_HEX).to_numpy()
    shapes = np.empty(len(links), dtype=object)
    shapes[is_hex] = shapely.from_wkb(text[is_hex], on_invalid="ignore")
    shapes[~is_hex] = shapely.from_wkt(text[~is_hex], on_invalid="ignore")
    bad_lines = links.line[pd.isna(shapes)]
    if len(bad_lines):
        raise InputError(
            f"{path}, line {bad_lines.iloc[0]}: the geometry is not WKT. Write it as LINESTRING (x y, x y)."
        )
    crs = settings.source_crs or _stated_crs(links.geometry.iloc[0], shapes[0])
    return lines_from_fields(links.assign(geometry=shapes), settings, crs=crs, source=str(path))


def _stated_crs(text: str, shape: shapely.Geometry) -> str:
    """PostGIS gives it before WKT, and within hexadecimal WKB."""
    stated = re.match(_STATED_CRS, text)
    code = int(stated[1]) if stated else shapely.get_srid(shape)
    return f"EPSG:{code or 4326}"
