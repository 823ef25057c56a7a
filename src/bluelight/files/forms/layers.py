"""GIS layers of points or areas, as tables with `lat` and `lon`."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from bluelight.errors import InputError
from bluelight.files.columns import plain
from bluelight.files.gis import Layer, Listed, read_gis

log = logging.getLogger(__name__)
_POSITION_FIELDS = ("lat", "lon", "latitude", "longitude", "easting", "northing", "x", "y")
_AREA = 2  # dimensions


def convert_layer(path: Path) -> pd.DataFrame:
    layers = read_gis(path, _of_places)
    points = [layer for layer in layers if (shapely.get_dimensions(layer.shapes) == 0).any()]
    found = points or [layer for layer in layers if (shapely.get_dimensions(layer.shapes) == _AREA).any()]
    if len(found) != 1:
        names = f", but {', '.join(layer.name for layer in found)}" if found else ""
        raise InputError(f"{path}: is a GIS file with no one layer of points or areas{names}. Export that layer alone.")
    return _as_table(found[0], path)


def _of_places(listed: list[Listed]) -> list[Listed]:
    return [layer for layer in listed if layer.geometry_type and "LineString" not in layer.geometry_type]


def _as_table(layer: Layer, path: Path) -> pd.DataFrame:
    """With no stated projection, the position is an easting and a northing, for avls.crs to explain."""
    if (shapely.get_dimensions(layer.shapes) > 0).any():
        log.info(f"{path.name}: each area or line is taken as a point in its middle")
    points = shapely.point_on_surface(layer.shapes)
    points = np.where(shapely.is_empty(points), np.array(None), points)
    x, y = shapely.get_x(points), shapely.get_y(points)
    fields = layer.fields[[heading for heading in layer.fields if plain(heading) not in _POSITION_FIELDS]]
    if layer.crs is None:
        return fields.assign(easting=x, northing=y)
    lon, lat = Transformer.from_crs(layer.crs, "EPSG:4326", always_xy=True).transform(x, y)
    return fields.assign(lat=lat, lon=lon)
