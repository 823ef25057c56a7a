"""Write a result table as CSV, Parquet, GeoJSON or GeoPackage."""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from bluelight.errors import InputError
from bluelight.files.atomic import atomic_path

_ENDINGS = (".csv", ".csv.gz", ".parquet", ".geojson", ".gpkg")
_REPEATABLE_GZIP = {"method": "gzip", "mtime": 0, "filename": ""}  # so that equal tables make equal bytes
_FORMULA = r"[=@\t\r]|[+-].*[(|!=]"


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
        without_formulas(table).to_csv(sys.stdout, index=False)
        return
    ending = path.suffix.lower()
    with atomic_path(path) as partial:
        if ending == ".gpkg":
            with tempfile.TemporaryDirectory() as scratch:  # pyogrio misreads a path with ! or ? in it
                _write_geopackage(table, Path(scratch, "layer.gpkg"), layer=_layer_name(path.stem))
                shutil.copyfile(Path(scratch, "layer.gpkg"), partial)
        elif ending == ".geojson":
            partial.write_text(_geojson(table), encoding="utf-8")
        elif ending == ".parquet":
            table.to_parquet(partial, index=False)
        else:
            _write_csv(table, partial, gzipped=ending == ".gz")


def _write_csv(table: pd.DataFrame, path: Path, *, gzipped: bool) -> None:
    compression = _REPEATABLE_GZIP if gzipped else None
    with path.open("wb") as stream:
        without_formulas(table).to_csv(stream, index=False, compression=compression)


def without_formulas(table: pd.DataFrame) -> pd.DataFrame:
    """A spreadsheet would run a cell such as =cmd|..., so such cells get the apostrophe that marks text."""
    guarded = {}
    for name in table.select_dtypes(["object", "category", "str"]):
        text = table[name].astype("str")
        formula = text.str.match(_FORMULA)
        if formula.any():
            guarded[name] = text.mask(formula, "'" + text)
    return table.assign(**guarded)


def _shapes(table: pd.DataFrame) -> np.ndarray:
    """Each row's `geometry`, or else the point at its `lat` and `lon`. None where it has neither."""
    if "geometry" in table:
        return shapely.from_wkt(table["geometry"].to_numpy(dtype=object, na_value=None))
    lon, lat = table.reindex(columns=["lon", "lat"]).to_numpy(float).T
    return np.where(np.isfinite(lon + lat), shapely.points(lon, lat), np.array(None))


def _layer_name(stem: str) -> str:
    """GeoPackage and SQLite keep some beginnings for themselves."""
    is_allowed = stem[:1].isalnum() and not stem.lower().startswith(("gpkg", "sqlite_", "rtree_"))
    return stem if is_allowed else f"layer_{stem}"


def _write_geopackage(table: pd.DataFrame, path: Path, *, layer: str) -> None:
    from pyogrio.raw import write

    fields = table.drop(columns="geometry", errors="ignore")
    shapes = _shapes(table)
    kinds = {shape.geom_type for shape in shapes if shape is not None}
    write(
        str(path),
        geometry=shapely.to_wkb(shapes),
        field_data=[_field_values(values) for _, values in fields.items()],
        fields=list(fields),
        layer=layer,
        driver="GPKG",
        geometry_type=kinds.pop() if len(kinds) == 1 else "Unknown",
        crs="EPSG:4326",
    )


def _field_values(values: pd.Series) -> np.ndarray:
    if values.dtype in ("float64", "int64", "bool"):
        return values.to_numpy()
    return values.astype("str").to_numpy(dtype=object, na_value=None)


def _geojson(table: pd.DataFrame) -> str:
    shapes = shapely.to_geojson(_shapes(table))
    fields = table.drop(columns="geometry", errors="ignore")
    properties = json.loads(fields.to_json(orient="records", date_format="iso"))
    features = [
        {"type": "Feature", "properties": row, "geometry": json.loads(shape) if shape else None}
        for row, shape in zip(properties, shapes, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})
