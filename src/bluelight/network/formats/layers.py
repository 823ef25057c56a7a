"""Read roads from GIS line layers, OS Open Roads among them."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from bluelight.errors import InputError
from bluelight.files import gis
from bluelight.files.gis import Layer, Listed, read_gis
from bluelight.network.formats.fields import FIELDS, lines_from_fields, read_fields
from bluelight.network.formats.links import is_line
from bluelight.network.lines import RoadLines
from bluelight.network.settings import NetworkSettings

ENDINGS = (".gpkg", ".shp", ".geojson", ".json", ".fgb", ".tab", ".mif", ".kml", gis.GEODATABASE_INDEX)
MARK = gis.MARK
# What OSMnx, GDAL, Geofabrik, osm2pgrouting and Ordnance Survey call their layers of roads.
_ROAD_LAYERS = ("edges", "lines", "gis_osm_roads_free", "gis_osm_roads_free_1", "ways", "road_link", "roadlink")
Named = TypeVar("Named", Listed, Layer)


def read_layers(files: Sequence[Path], settings: NetworkSettings) -> RoadLines:
    """One layer, or tiles of one."""
    source = str(files[0])
    tiles = _road_tiles(files, settings.layer)
    crs = settings.source_crs or _stated_crs(tiles, source)
    features = pd.concat([tile.fields for tile in tiles], ignore_index=True)
    shapes = pd.Series(np.concatenate([tile.shapes for tile in tiles]))
    links = read_fields(features, FIELDS, settings, source=source)
    return lines_from_fields(links.assign(geometry=shapes), settings, crs=crs, source=source)


def _road_tiles(files: Sequence[Path], layer_name: str | None) -> list[Layer]:
    """Layers of points or areas beside the roads are passed over. Those of lines must be tiles of one layer."""
    names: list[str] = []

    def choose(listed: list[Listed]) -> list[Listed]:
        names.extend(layer.name for layer in listed)
        if layer_name:
            return [layer for layer in listed if layer.name == layer_name]
        lines = [layer for layer in listed if "LineString" in layer.geometry_type or layer.geometry_type == "Unknown"]
        return _known_if_any(lines)

    tiles = _known_if_any([tile for path in files for tile in read_gis(path, choose) if is_line(tile.shapes).any()])
    if not tiles or not (layer_name or _are_tiles(tiles)):
        raise InputError(
            f"{files[0]}: has no one line layer to take; its layers are {', '.join(names)}. Set network.layer."
        )
    return tiles


def _known_if_any(layers: list[Named]) -> list[Named]:
    return [layer for layer in layers if layer.name.lower() in _ROAD_LAYERS] or layers


def _are_tiles(tiles: list[Layer]) -> bool:
    """Tiles share most of their fields, and each has its own file. Rivers or railways beside the roads seldom do."""
    headings = {frozenset(heading.lower() for heading in tile.fields) for tile in tiles}
    are_alike = len(frozenset.intersection(*headings)) >= max(map(len, headings)) / 2
    return are_alike and len({tile.address for tile in tiles}) == len(tiles)


def _stated_crs(tiles: Sequence[Layer], source: str) -> str:
    crs = tiles[0].crs
    if crs is None or any(tile.crs != crs for tile in tiles):
        raise InputError(f"{source}: does not state one projection. Set network.source_crs, as in EPSG:27700.")
    return crs
