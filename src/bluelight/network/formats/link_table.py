"""Read roads from a table with a row for each link, and its geometry as WKT."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import shapely

from bluelight.errors import InputError
from bluelight.files.columns import Column
from bluelight.network.formats.fields import FIELDS, lines_from_fields, read_fields
from bluelight.network.lines import RoadLines
from bluelight.network.settings import NetworkSettings

ENDINGS = (".csv", ".tsv", ".csv.gz", ".parquet", ".xlsx")
_GEOMETRY = Column("geometry", "text", required=True, aliases=("wkt", "geom", "the_geom", "shape"))


def read_link_table(files: Sequence[Path], settings: NetworkSettings) -> RoadLines:
    path = files[0]
    links = read_fields(path, (_GEOMETRY, *FIELDS), settings, source=str(path))
    shapes = shapely.from_wkt(links.geometry.to_numpy(object), on_invalid="ignore")
    bad_lines = links.line[pd.isna(shapes)]
    if len(bad_lines):
        raise InputError(
            f"{path}, line {bad_lines.iloc[0]}: the geometry is not WKT. Write it as LINESTRING (x y, x y)."
        )
    crs = settings.source_crs or "EPSG:4326"
    return lines_from_fields(links.assign(geometry=shapes), settings, crs=crs, source=str(path))
