"""Write a result table as CSV, Parquet, GeoJSON or GeoPackage."""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from bluelight.errors import InputError
from bluelight.files.atomic import atomic_path

_ENDINGS = (".csv", ".csv.gz", ".parquet", ".geojson", ".gpkg")


def check_output(path: Path | None) -> None:
    """Refuse an unknown format before the work is done."""
    if path and path.suffix and not path.name.lower().endswith(_ENDINGS):
        raise InputError(f"{path}: unknown output format. End the name in one of {', '.join(_ENDINGS)}.")


def is_gis_layer(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() in (".geojson", ".gpkg")


def write_table(table: pd.DataFrame, path: Path | None) -> None:
    """Write by the path's ending, or as CSV to standard output. A `geometry` column holds WKT."""
    check_output(path)
    if path is None:
        _as_text(table).to_csv(sys.stdout, index=False)
        return
    with atomic_path(path) as partial:
        if path.suffix.lower() == ".gpkg":
            _write_geopackage(table, partial, layer=path.stem)
        elif path.suffix.lower() == ".geojson":
            partial.write_text(_geojson(table), encoding="utf-8")
        elif path.suffix.lower() == ".parquet":
            table.to_parquet(partial, index=False)
        else:
            with partial.open("wb") as stream:
                packing = {"method": "gzip", "mtime": 0, "filename": ""} if path.suffix.lower() == ".gz" else None
                _as_text(table).to_csv(stream, index=False, compression=packing)


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    """A spreadsheet would run a cell such as =cmd|..., so such cells get the apostrophe that marks text."""
    guarded = {}
    for name in table.select_dtypes(["object", "category", "str"]):
        text = table[name].astype("str")
        formula = text.str.match(r"[=@\t\r]|[+-].*[(|!=]")
        if formula.any():
            guarded[name] = text.mask(formula, "'" + text)
    return table.assign(**guarded)


def _shapes(table: pd.DataFrame) -> np.ndarray:
    if "geometry" in table:
        return shapely.from_wkt(table["geometry"].to_numpy(dtype=object, na_value=None))
    lon, lat = table.reindex(columns=["lon", "lat"]).to_numpy(float).T
    return np.where(np.isfinite(lon + lat), shapely.points(lon, lat), np.array(None))


def _write_geopackage(table: pd.DataFrame, path: Path, *, layer: str) -> None:
    from pyogrio.raw import write

    fields = table.drop(columns="geometry", errors="ignore")
    columns = [
        values.to_numpy()
        if values.dtype in ("float64", "int64", "bool")
        else values.astype("str").to_numpy(dtype=object, na_value=None)
        for _, values in fields.items()
    ]
    shapes = _shapes(table)
    kinds = {shape.geom_type for shape in shapes if shape is not None}
    kind = kinds.pop() if len(kinds) == 1 else "Unknown"
    write(
        str(path),
        shapely.to_wkb(shapes),
        columns,
        list(fields),
        layer=layer,
        driver="GPKG",
        geometry_type=kind,
        crs="EPSG:4326",
    )


def _geojson(table: pd.DataFrame) -> str:
    shapes = shapely.to_geojson(_shapes(table))
    properties = json.loads(
        table.drop(columns="geometry", errors="ignore").to_json(orient="records", date_format="iso")
    )
    features = [
        {"type": "Feature", "properties": row, "geometry": json.loads(shape) if shape else None}
        for row, shape in zip(properties, shapes, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})
