"""Write a result table as CSV, Parquet or GeoJSON."""

import json
import sys
from pathlib import Path

import pandas as pd
import shapely

from bluelight.errors import InputError
from bluelight.files.atomic import atomic_path

_ENDINGS = (".csv", ".csv.gz", ".parquet", ".geojson")


def check_output(path: Path | None) -> None:
    """Refuse an unknown format before the work is done."""
    if path and path.suffix and not path.name.lower().endswith(_ENDINGS):
        raise InputError(f"{path}: unknown output format. End the name in one of {', '.join(_ENDINGS)}.")


def is_geojson(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() == ".geojson"


def write_table(table: pd.DataFrame, path: Path | None) -> None:
    """Write by the path's ending, or as CSV to standard output. A `geometry` column holds WKT."""
    check_output(path)
    if path is None:
        table.to_csv(sys.stdout, index=False)
        return
    with atomic_path(path) as partial:
        if is_geojson(path):
            partial.write_text(_geojson(table), encoding="utf-8")
        elif path.suffix.lower() == ".parquet":
            table.to_parquet(partial, index=False)
        else:
            with partial.open("wb") as stream:
                packing = {"method": "gzip", "mtime": 0, "filename": ""} if path.suffix.lower() == ".gz" else None
                table.to_csv(stream, index=False, compression=packing)


def _geojson(table: pd.DataFrame) -> str:
    wkts = table["geometry"] if "geometry" in table else pd.Series(index=table.index, dtype=object)
    shapes = shapely.to_geojson(shapely.from_wkt(wkts.to_numpy(dtype=object, na_value=None)))
    properties = json.loads(
        table.drop(columns="geometry", errors="ignore").to_json(orient="records", date_format="iso")
    )
    features = [
        {"type": "Feature", "properties": row, "geometry": json.loads(shape) if shape else None}
        for row, shape in zip(properties, shapes, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})
