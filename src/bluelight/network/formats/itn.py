"""Read Ordnance Survey's Integrated Transport Network, as GML tiles (Poulton 2019, 4.2)."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import pandas as pd
import shapely
from pyproj import CRS

from bluelight.errors import InputError
from bluelight.files.archives import members, zip_names
from bluelight.files.xml import elements
from bluelight.network.formats.links import join_links
from bluelight.network.formats.terms import road_type_of
from bluelight.network.lines import AGAINST, ALONG, BOTH_WAYS, RoadLines
from bluelight.network.road_types import RoadType
from bluelight.network.settings import NetworkSettings
from bluelight.progress import progress

ENDINGS = (".gml", ".gml.gz", ".xml", ".gz")
MARK = rb"<osgb:|xmlns:osgb"
_BRITISH_NATIONAL_GRID = "EPSG:27700"


def read_itn(tiles: Sequence[Path], settings: NetworkSettings) -> RoadLines:
    source = str(tiles[0])
    links = _read_links(tiles)
    links["road_type"] = _road_types(links.term, settings, source)
    drivable = links.road_type.isin(list(RoadType))
    crs = CRS(settings.source_crs or _BRITISH_NATIONAL_GRID)
    roads = join_links(links[drivable], crs, source=source, join_within_m=settings.join_within_m)
    roads.left_out.update(f"links: {reason}" for reason in links.road_type[~drivable])
    return roads


def _read_links(tiles: Sequence[Path]) -> pd.DataFrame:
    """A row for each RoadLink, with the name and direction that other features give it."""
    # These are keyed by the link's id, since a feature on the edge of a tile is in both tiles.
    links: dict[str, dict[str, Any]] = {}
    directions: dict[str, int] = {}
    names: dict[str, str | None] = {}
    for tile, feature in progress("Reading roads", _features(tiles), unit=" features"):
        if feature.tag == "RoadLink":
            links[feature.get("fid") or str(len(links))] = _link(tile, feature)
        elif feature.tag == "Road":
            for member in feature.iter("networkMember"):
                names[_referred_id(member)] = feature.findtext("roadName")
        elif _is_one_way_rule(feature):
            for link in feature.iter("directedLink"):
                directions[_referred_id(link)] = AGAINST if link.get("orientation") == "-" else ALONG
    if not links:
        raise InputError(f"{tiles[0]}: holds no ITN RoadLink. Give ITN tiles, or convert other GML to a GeoPackage.")
    table = pd.DataFrame.from_dict(links, orient="index").sort_index()
    table["direction"] = table.index.map(directions).fillna(BOTH_WAYS)
    table["name"] = table.index.map(names)
    return table


def _road_types(terms: pd.Series, settings: NetworkSettings, source: str) -> pd.Series:
    """Each link's type, or the reason to leave it out."""
    type_of_term = {term: road_type_of(term, settings.road_types) for term in terms.unique()}
    road_types = terms.map(type_of_term.get)
    unknown = terms[road_types.isna()]
    if len(unknown):
        raise InputError(
            f"{source}: link {unknown.index[0]} has the unknown type {unknown.iloc[0]!r}. Map it under "
            "network.road_types."
        )
    return road_types


def _features(tiles: Sequence[Path]) -> Iterator[tuple[Path, Element]]:
    for tile in tiles:
        zipped_tiles = [name for name in zip_names(tile) if name.lower().endswith(ENDINGS)]
        for stream in members(tile, zipped_tiles):
            for feature in elements(stream, {"RoadLink", "RoadRouteInformation", "Road"}, source=tile):
                yield tile, feature


def _is_one_way_rule(feature: Element) -> bool:
    return any((instruction.text or "").strip() == "One Way" for instruction in feature.iter("instruction"))


def _referred_id(reference: Element) -> str:
    return reference.get("href", "").lstrip("#")


def _link(tile: Path, feature: Element) -> dict[str, Any]:
    try:
        nodes = {node.get("orientation"): _node_name(node) for node in feature.iter("directedNode")}
        return {
            "geometry": _polyline(feature),
            "from_node": nodes["-"],
            "to_node": nodes["+"],
            "term": (feature.findtext("descriptiveTerm") or "").strip(),
            "roundabout": "Roundabout" in (feature.findtext("natureOfRoad") or ""),
        }
    except (KeyError, ValueError, shapely.errors.ShapelyError):
        raise InputError(
            f"{tile}: RoadLink {feature.get('fid') or feature.get('id')} lacks ITN's polyline or directed nodes. "
            "If this is OS Open Roads, give its GeoPackage or Shapefile."
        ) from None


def _node_name(node: Element) -> str:
    """A flyover shares a node with the road below it, but at another grade, so the grade is part of the name."""
    grade = int(node.get("gradeSeparation", 0))
    return f"{_referred_id(node)} {grade}"


def _polyline(feature: Element) -> shapely.LineString:
    points = []
    for point in (feature.findtext(".//coordinates") or "").split():
        x, y = point.split(",")[:2]
        points.append((float(x), float(y)))
    return shapely.linestrings(points)
