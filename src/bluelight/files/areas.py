"""Read polygons."""

import json
from pathlib import Path
from typing import Any

import shapely
import shapely.geometry

from bluelight.errors import InputError
from bluelight.files.archives import require_file
from bluelight.files.text import read_utf8


def read_areas(path: Path) -> dict[str, shapely.Geometry]:
    """GeoJSON polygons in longitude and latitude, by their `name` property or else their first text property."""
    require_file(path)
    try:
        return _areas(json.loads(read_utf8(path)))
    except (ValueError, AttributeError, KeyError, TypeError, RecursionError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{path}: not GeoJSON polygons ({error}). Export them in longitude and latitude.") from None


def _areas(geojson: Any) -> dict[str, shapely.Geometry]:
    """From a collection, a single feature or a bare geometry. Features that share a name make one area."""
    areas: dict[str, shapely.Geometry] = {}
    for number, feature in enumerate(geojson.get("features", [geojson]), start=1):
        name = _name(feature.get("properties") or {}, number)
        shape = shapely.make_valid(shapely.geometry.shape(feature.get("geometry", feature)))
        if not shape.area:
            raise ValueError(f"{name} is a {shape.geom_type}, which has no area")
        areas[name] = shapely.union(areas.get(name, shape), shape)
    return areas


def _name(properties: dict[str, Any], number: int) -> str:
    if properties.get("name"):
        return str(properties["name"])
    texts = (value for value in properties.values() if isinstance(value, str))
    return next(texts, str(number))
