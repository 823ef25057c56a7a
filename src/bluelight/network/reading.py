"""Read a road file, and say what was found in it."""

import logging
from pathlib import Path

from bluelight.arrays import totals
from bluelight.errors import InputError
from bluelight.files.text import require_file
from bluelight.network.builder import build_network
from bluelight.network.osm import read_osm
from bluelight.network.road_types import ROAD_TYPE_NAMES
from bluelight.network.roads import RoadNetwork
from bluelight.settings import Settings

log = logging.getLogger(__name__)
_OSM_ENDINGS = (".pbf", ".osm", ".osm.gz", ".osm.bz2")


class NetworkSettings(Settings):
    crs: str | None = None
    busways: bool = True


def read_network(path: str | Path, *, settings: NetworkSettings | None = None) -> RoadNetwork:
    """The Blue Light Road Network of an OpenStreetMap file (Poulton 2019, 4.2)."""
    path, settings = Path(path), settings or NetworkSettings()
    require_file(path)
    if not path.name.endswith(_OSM_ENDINGS):
        raise InputError(f"{path}: unknown road format. Give an OpenStreetMap file: {', '.join(_OSM_ENDINGS)}.")
    lines, dropped = read_osm(path, busways=settings.busways)
    if (lines.segments.start == lines.segments.end).all():
        raise InputError(f"{path}: holds no drivable road. Export the ways tagged highway=*, with their nodes.")
    network = build_network(lines, crs=settings.crs)
    log.info(f"{path.name}: {describe_network(network)}")
    if dropped:
        log.info("  left out " + "; ".join(f"{count:,} {reason}" for reason, count in dropped.most_common()))
    return network


def describe_network(network: RoadNetwork) -> str:
    road_km = network.length_m * network.is_road / 1000
    by_type = zip(ROAD_TYPE_NAMES, totals(network.road_type, road_km, len(ROAD_TYPE_NAMES)), strict=True)
    leaves, reached = network.mainland
    return (
        f"{network.link_count:,} links on {road_km.sum():,.1f} km of road, "
        f"{road_km[network.reverse < 0].sum():,.1f} km one-way, {road_km[~leaves & ~reached].sum():,.1f} km "
        "on islands\n"
        "  km by type: " + ", ".join(f"{name} {km:,.1f}" for name, km in by_type if km)
    )
