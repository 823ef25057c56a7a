"""Read a road file of any known format, and say what was found in it.

To add a format, write its reader in a new file under `formats/`, and give it a line in `FORMATS`.
"""

import logging
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from bluelight.errors import InputError
from bluelight.files.archives import opening, require_file, zip_names
from bluelight.network import graphs
from bluelight.network.builder import build_network
from bluelight.network.formats import itn, layers, link_table, osm, osm_files, osm_rules
from bluelight.network.lines import RoadLines
from bluelight.network.roads import RoadNetwork
from bluelight.network.settings import NetworkSettings
from bluelight.network.summary import describe_network
from bluelight.words import counted

log = logging.getLogger(__name__)
_FILES_OPENED = 20  # in a zip, to tell its format


class RoadFormat(NamedTuple):
    read: Callable[[Sequence[Path], NetworkSettings], RoadLines]
    endings: tuple[str, ...]  # of file names, in lower case
    tiled: bool = False  # whether one network may come as many files; if not, `read` is given exactly one
    mark: bytes | None = None  # a pattern that the start of such a file holds, once unpacked


# Content decides before any ending. The first format that fits wins, so .osm.gz must come before ITN's .gz.
FORMATS = {
    "OpenStreetMap": RoadFormat(osm.read_osm, osm.ENDINGS, mark=osm_files.MARK),
    "GraphML": RoadFormat(graphs.read_graphml, (".graphml",), mark=rb"<graphml"),
    "GIS layer": RoadFormat(layers.read_layers, layers.ENDINGS, tiled=True, mark=layers.MARK),
    "link table": RoadFormat(link_table.read_link_table, link_table.ENDINGS, mark=link_table.MARK),
    "ITN": RoadFormat(itn.read_itn, itn.ENDINGS, tiled=True, mark=itn.MARK),
}


class RoadFiles(NamedTuple):
    format_name: str
    files: list[Path]


def read_network(path: str | Path, *, settings: NetworkSettings | None = None) -> RoadNetwork:
    """The Blue Light Road Network (Poulton 2019, 4.2) of a road file, or of a folder of tiles."""
    path = Path(path)
    settings = settings or NetworkSettings()
    format_name, files = road_files(path)
    roads = FORMATS[format_name].read(files, settings)
    if (roads.segments.start == roads.segments.end).all():
        raise InputError(
            f"{path}: holds no drivable road. For OpenStreetMap, export the ways tagged highway=*, with their nodes."
        )
    network = build_network(roads, crs=settings.crs)
    log.info(f"{path.name}: {describe_network(network)}")
    if roads.left_out:
        log.info("  left out " + "; ".join(_shown(reason, count) for reason, count in roads.left_out.most_common()))
    if any(reason.endswith(osm_rules.FERRY) for reason in roads.left_out):
        log.warning(f"{path.name}: has ferries. They are left out, so a place that only a ferry reaches gets no route.")
    return network


def _shown(reason: str, count: int) -> str:
    """`reason` begins with a plural, as in "ways: a busway"."""
    things, _, why = reason.partition(": ")
    return f"{counted(count, things.removesuffix('s'))}: {why}"


def road_files(path: Path) -> RoadFiles:
    """The format, and the files to read: one, or a folder's tiles."""
    format_of_file = {file: _format_of(file) for file in _files_at(path)}
    for name, road_format in FORMATS.items():
        files = [file for file, found in format_of_file.items() if found == name]
        if len(files) > 1 and not road_format.tiled:
            raise InputError(f"{path}: holds {len(files)} files of the {name} format. Give one of them.")
        if files:
            return RoadFiles(name, files)
    endings = ", ".join(ending for road_format in FORMATS.values() for ending in road_format.endings)
    raise InputError(f"{path}: unknown road format. Give a file, zip or folder with one of {endings}.")


def _files_at(path: Path) -> list[Path]:
    """The file itself, or all of a folder's files that are not hidden."""
    if path.is_dir():
        return sorted(file for file in path.rglob("[!.]*") if file.is_file())
    require_file(path)
    return [path]


def _format_of(file: Path) -> str | None:
    names_inside = zip_names(file)
    starts = [opening(file, name) for name in names_inside[:_FILES_OPENED]] or [opening(file)]
    for name, road_format in FORMATS.items():
        if road_format.mark and any(re.search(road_format.mark, start) for start in starts):
            return name
    file_names = [file.name] if file.suffix.lower() in link_table.ENDINGS else names_inside or [file.name]
    for name, road_format in FORMATS.items():
        if any(file_name.lower().endswith(road_format.endings) for file_name in file_names):
            return name
    return None
