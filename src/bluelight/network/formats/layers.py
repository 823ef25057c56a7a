"""Read roads from GIS line layers, OS Open Roads among them."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from bluelight.errors import InputError
from bluelight.files.archives import zip_names
from bluelight.files.gdal_paths import plain_path
from bluelight.network.formats.fields import FIELDS, lines_from_fields, read_fields
from bluelight.network.lines import RoadLines
from bluelight.network.settings import NetworkSettings

ENDINGS = (".gpkg", ".shp", ".geojson", ".json", ".fgb", ".tab", ".mif")
_MAX_ERROR_CHARACTERS = 200


class _Layer(NamedTuple):
    address: str  # of its file, as GDAL opens it
    name: str
    geometry_type: str


class _Tile(NamedTuple):
    fields: pd.DataFrame
    shapes: NDArray[np.object_]
    crs: str | None


def read_layers(files: Sequence[Path], settings: NetworkSettings) -> RoadLines:
    """One layer, or tiles of one."""
    source = str(files[0])
    tiles = [tile for path in files for tile in _read_tiles(path, settings.layer)]
    crs = settings.source_crs or _stated_crs(tiles, source)
    features = pd.concat([tile.fields for tile in tiles], ignore_index=True)
    shapes = pd.Series(np.concatenate([tile.shapes for tile in tiles]))
    links = read_fields(features, FIELDS, settings, source=source)
    return lines_from_fields(links.assign(geometry=shapes), settings, crs=crs, source=source)


def _stated_crs(tiles: Sequence[_Tile], source: str) -> str:
    crs = tiles[0].crs
    if crs is None or any(tile.crs != crs for tile in tiles):
        raise InputError(f"{source}: does not state one projection. Set network.source_crs, as in EPSG:27700.")
    return crs


def _read_tiles(path: Path, layer_name: str | None) -> list[_Tile]:
    """The roads of one file, or of each file in a zip."""
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with plain_path(path) as readable:
            return [_read_tile(layer) for layer in _road_layers(path, _list_layers(readable), layer_name)]
    except (DataSourceError, DataLayerError) as error:
        cause = str(error)[:_MAX_ERROR_CHARACTERS]
        raise InputError(f"{path}: cannot be read as a GIS layer ({cause}). Export it again as a GeoPackage.") from None


def _read_tile(layer: _Layer) -> _Tile:
    from pyogrio.raw import read

    facts, _, wkb, values = read(layer.address, layer=layer.name, force_2d=True)
    fields = pd.DataFrame(dict(zip(facts["fields"], values, strict=True)), index=range(len(wkb)))
    return _Tile(fields, shapely.from_wkb(wkb, on_invalid="ignore"), facts["crs"])


def _road_layers(path: Path, layers: list[_Layer], layer_name: str | None) -> list[_Layer]:
    """The layers with this name, or else those that may hold lines. No file may have two."""
    if layer_name:
        chosen = [layer for layer in layers if layer.name == layer_name]
    else:
        chosen = [layer for layer in layers if "LineString" in layer.geometry_type or layer.geometry_type == "Unknown"]
    two_in_one_file = len({layer.address for layer in chosen}) < len(chosen)
    if not chosen or two_in_one_file:
        names = ", ".join(layer.name for layer in layers)
        raise InputError(f"{path}: has no one line layer to take; its layers are {names}. Set network.layer.")
    return chosen


def _list_layers(path: Path) -> list[_Layer]:
    from pyogrio import list_layers

    return [
        _Layer(address, name, geometry_type or "")
        for address in _gdal_addresses(path)
        for name, geometry_type in list_layers(address)
    ]


def _gdal_addresses(path: Path) -> list[str]:
    zipped = [name for name in zip_names(path) if name.lower().endswith((".shp", ".gpkg"))]
    if zipped:
        return [f"/vsizip/{path}/{name}" for name in zipped]
    if path.suffix.lower().endswith("json"):
        # Naming the driver keeps GDAL from taking the file for one that points at other files or hosts.
        return [f"GeoJSON:{path}"]
    return [str(path)]
