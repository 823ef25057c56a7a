"""Read polygons."""

import json
from pathlib import Path

import shapely
import shapely.geometry

from bluelight.errors import InputError
from bluelight.files.archives import require_file
from bluelight.files.text import read_utf8


def read_areas(path: Path) -> dict[str, shapely.Geometry]:
    """GeoJSON polygons in longitude and latitude, by their `name` property or else their first text property."""
    require_file(path)
    try:
        content = json.loads(read_utf8(path))
        areas: dict[str, shapely.Geometry] = {}
        for number, feature in enumerate(content.get("features", [content]), start=1):
            properties = feature.get("properties") or {}
            name = properties.get("name") or next(
                (value for value in properties.values() if isinstance(value, str)), number
            )
            shape = shapely.make_valid(shapely.geometry.shape(feature.get("geometry", feature)))
            areas[str(name)] = shapely.union(areas.get(str(name), shape), shape)
    except (ValueError, AttributeError, KeyError, TypeError, RecursionError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{path}: not GeoJSON polygons ({error}). Export them in longitude and latitude.") from None
    return areas
