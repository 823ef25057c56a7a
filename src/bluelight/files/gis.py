"""Read GIS layers with GDAL. Each file's format is told from its content, and GDAL is held to that format.

Left to itself, GDAL would also open a file that points at other files or hosts.
"""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from bluelight.errors import InputError
from bluelight.files.archives import opening
from bluelight.files.unwrapping import recode_utf16, unwrapped

GEODATABASE_INDEX = "a00000001.gdbtable"
_JSON_START = rb"^\W*\{"
# By what the start of a file holds, without its zero bytes: the ending that GDAL knows it by, and its driver's prefix.
_FORMATS = {
    rb"^SQLite format 3": (".gpkg", ""),
    rb"^fgb\x03": (".fgb", ""),
    _JSON_START + rb'(?s:.*)"(esriGeometry\w+|paths|spatialReference)"': (".json", "ESRIJSON:"),
    _JSON_START + rb'(?s:.*)"FeatureCollection"': (".geojson", "GeoJSON:"),
    _JSON_START + rb'[^\n]*"Feature"[^\n]*\}\s*\n\W*\{': (".geojsonl", "GeoJSONSeq:"),
    _JSON_START + rb'(?s:.*)"(Feature|features|coordinates)"': (".geojson", "GeoJSON:"),
    rb"<kml[\s>]": (".kml", ""),
}
MARK = b"|".join(b"(?:%s)" % mark for mark in _FORMATS)
# These are several files with one stem, so their endings matter.
_BY_ENDING = {".shp": rb"^'\n", ".tab": rb"(?i)^\W*!table", ".mif": rb"(?i)^\W*version"}
_MAX_ERROR_CHARACTERS = 200


class Listed(NamedTuple):
    name: str
    geometry_type: str  # empty for a table, and Unknown for a mixture


class Layer(NamedTuple):
    address: str  # of its file
    name: str
    fields: pd.DataFrame
    shapes: NDArray[np.object_]
    crs: str | None


def read_gis(path: Path, choose: Callable[[list[Listed]], list[Listed]]) -> list[Layer]:
    """The layers that `choose` takes from each file's list. A zip may hold many files."""
    from pyogrio import list_layers
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with unwrapped(path) as files:
            addresses = list(_addresses(files))
            if not addresses:
                raise InputError(f"{path}: cannot be read as a GIS layer. Export it again as a GeoPackage.")
            layers = []
            for address in addresses:
                listed = [Listed(name, geometry_type or "") for name, geometry_type in list_layers(address)]
                layers += [_read_layer(address, layer.name) for layer in choose(listed)]
            for layer in layers:
                _require_every_feature(layer, path)
            return layers
    except (DataSourceError, DataLayerError, UnicodeDecodeError) as error:
        cause = str(error)[:_MAX_ERROR_CHARACTERS]
        raise InputError(f"{path}: cannot be read as a GIS layer ({cause}). Export it again as a GeoPackage.") from None


def _addresses(files: list[Path]) -> Iterator[str]:
    """As GDAL opens them."""
    for file in files:
        if file.parent.suffix.lower() == ".gdb":
            if file.name == GEODATABASE_INDEX:
                yield str(file.parent)
            continue
        start = opening(file)
        own_mark = _BY_ENDING.get(file.suffix.lower())
        if own_mark and re.search(own_mark, start):
            yield str(file)
            continue
        ending, prefix = next((found for mark, found in _FORMATS.items() if re.search(mark, start)), ("", ""))
        if ending:
            recode_utf16(file)
            yield f"{prefix}{file if file.suffix == ending else file.rename(file.with_name(file.name + ending))}"


def _require_every_feature(layer: Layer, path: Path) -> None:
    """GDAL passes over a feature of GeoJSON that is malformed, without a word."""
    if layer.address.startswith("GeoJSON:") and "geometry" not in layer.fields:
        written = len(re.findall(rb'"geometry"\s*:\s*\{', Path(layer.address.removeprefix("GeoJSON:")).read_bytes()))
        valid = int(pd.notna(layer.shapes).sum())
        if valid < written:
            raise InputError(f"{path}: only {valid:,} of its {written:,} features are valid GeoJSON. Export it again.")


def _read_layer(address: str, name: str) -> Layer:
    from pyogrio.raw import read

    facts, _, wkb, values = read(address, layer=name, force_2d=True, datetime_as_string=True)
    count = len(wkb) if wkb is not None else len(values[0]) if len(values) else 0
    fields = pd.DataFrame(dict(zip(facts["fields"], values, strict=True)), index=range(count))
    shapes = shapely.from_wkb(wkb if wkb is not None else [None] * count, on_invalid="ignore")
    return Layer(address, name, fields, shapes, facts["crs"])
