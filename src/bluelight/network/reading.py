"""Read a road file, and say what was found in it."""

import logging
from collections import Counter
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from bluelight.arrays import totals
from bluelight.errors import InputError
from bluelight.files.archives import require_file, zip_names
from bluelight.network.builder import RoadLines, build_network
from bluelight.network.itn import TILE_ENDINGS, read_itn
from bluelight.network.layers import read_layers, read_link_table
from bluelight.network.osm import read_osm
from bluelight.network.road_types import ROAD_TYPE_NAMES
from bluelight.network.roads import RoadNetwork
from bluelight.network.settings import NetworkSettings

log = logging.getLogger(__name__)
_ENDINGS = {
    "OpenStreetMap": (".pbf", ".osm", ".osm.gz", ".osm.bz2"),
    "GIS layer": (".gpkg", ".shp", ".geojson", ".json", ".fgb", ".tab", ".mif"),
    "link table": (".csv", ".tsv", ".csv.gz", ".parquet", ".xlsx"),
    "ITN": TILE_ENDINGS,
}


def _format_of(path: Path) -> str | None:
    names = zip_names(path) if path.suffix.lower() == ".zip" else [path.name]
    return next(
        (kind for kind, endings in _ENDINGS.items() if any(name.lower().endswith(endings) for name in names)), None
    )


def road_files(path: Path) -> tuple[str, list[Path]]:
    """The format, and the files to read: one, or a folder's tiles."""
    if not path.is_dir():
        require_file(path)
    candidates = sorted(file for file in path.rglob("[!.]*") if file.is_file()) if path.is_dir() else [path]
    formats = {file: _format_of(file) for file in candidates}
    for kind in _ENDINGS:
        if files := [file for file, found in formats.items() if found == kind]:
            if len(files) > 1 and kind in ("OpenStreetMap", "link table"):
                raise InputError(f"{path}: holds {len(files)} files of the {kind} format. Give one of them.")
            return kind, files
    endings = ", ".join(ending for endings in _ENDINGS.values() for ending in endings)
    raise InputError(f"{path}: unknown road format. Give a file, zip or folder with one of {endings}.")


def _read_lines(path: Path, settings: NetworkSettings) -> tuple[RoadLines, Counter[str]]:
    kind, files = road_files(path)
    if kind == "OpenStreetMap":
        return read_osm(files[0], busways=settings.busways)
    if kind == "link table":
        return read_link_table(files[0], settings)
    return (read_itn if kind == "ITN" else read_layers)(files, settings)


def read_network(path: str | Path, *, settings: NetworkSettings | None = None) -> RoadNetwork:
    """The Blue Light Road Network (Poulton 2019, 4.2) of a road file, or of a folder of tiles."""
    path, settings = Path(path), settings or NetworkSettings()
    lines, dropped = _read_lines(path, settings)
    if (lines.segments.start == lines.segments.end).all():
        raise InputError(
            f"{path}: holds no drivable road. For OpenStreetMap, export the ways tagged highway=*, with their nodes."
        )
    network = build_network(lines, crs=settings.crs)
    log.info(f"{path.name}: {describe_network(network)}")
    if dropped:
        log.info("  left out " + "; ".join(f"{count:,} {reason}" for reason, count in dropped.most_common()))
    return network


def describe_network(network: RoadNetwork) -> str:
    road_km = network.length_m * network.is_road / 1000
    by_type = zip(ROAD_TYPE_NAMES, totals(network.road_type, road_km, len(ROAD_TYPE_NAMES)), strict=True)
    cut_off = ~np.logical_or(*network.mainland)
    ends = network.link_from[cut_off], network.link_to[cut_off]
    pieces = connected_components(
        csr_array((np.ones(cut_off.sum()), ends), shape=(network.node_count,) * 2), directed=False
    )[1]
    return (
        f"{network.link_count:,} links on {road_km.sum():,.1f} km of road, "
        f"{road_km[network.reverse < 0].sum():,.1f} km one-way, "
        f"{road_km[cut_off].sum():,.1f} km on {len(np.unique(pieces[ends[0]])):,} islands\n"
        "  km by type: " + ", ".join(f"{name} {km:,.1f}" for name, km in by_type if km)
    )
