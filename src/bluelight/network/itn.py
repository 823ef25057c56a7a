"""Read Ordnance Survey's Integrated Transport Network, as GML tiles (Poulton 2019, 4.2)."""

from collections import Counter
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
from bluelight.network.builder import RoadLines
from bluelight.network.lines import join_links, road_type_of
from bluelight.network.road_types import RoadType
from bluelight.network.settings import NetworkSettings
from bluelight.progress import progress

TILE_ENDINGS = (".gml", ".gml.gz", ".xml", ".gz")


def _features(tiles: Sequence[Path]) -> Iterator[tuple[Path, Element]]:
    for tile in tiles:
        for stream in members(tile, [name for name in zip_names(tile) if name.lower().endswith(TILE_ENDINGS)]):
            yield from (
                (tile, feature)
                for feature in elements(stream, {"RoadLink", "RoadRouteInformation", "Road"}, source=tile)
            )


def _target(reference: Element) -> str:
    return reference.get("href", "").lstrip("#")


def read_itn(tiles: Sequence[Path], settings: NetworkSettings) -> tuple[RoadLines, Counter[str]]:
    # By id, since a feature on the edge of a tile is in both tiles.
    links: dict[str, dict[str, Any]] = {}
    directions: dict[str, int] = {}
    names: dict[str, str | None] = {}
    for tile, feature in progress("Reading roads", _features(tiles), unit=" features"):
        if feature.tag == "RoadLink":
            links[feature.get("fid") or str(len(links))] = _link(tile, feature)
        elif feature.tag == "Road":
            names |= dict.fromkeys(map(_target, feature.iter("networkMember")), feature.findtext("roadName"))
        elif any((instruction.text or "").strip() == "One Way" for instruction in feature.iter("instruction")):
            directions |= {
                _target(link): -1 if link.get("orientation") == "-" else 1 for link in feature.iter("directedLink")
            }
    if not links:
        raise InputError(f"{tiles[0]}: holds no ITN RoadLink. Give ITN tiles, or convert other GML to a GeoPackage.")
    table = pd.DataFrame.from_dict(links, orient="index").sort_index()
    table["direction"], table["name"] = table.index.map(directions).fillna(0), table.index.map(names)
    table["road_type"] = table.term.map(
        {term: road_type_of(term, settings.road_types) for term in table.term.unique()}.get
    )
    if len(unknown := table.term[table.road_type.isna()]):
        raise InputError(
            f"{tiles[0]}: link {unknown.index[0]} has the unknown type {unknown.iloc[0]!r}. Map it under "
            "network.road_types."
        )
    kept = table.road_type.isin(list(RoadType))
    lines, dropped = join_links(
        table[kept],
        CRS(settings.source_crs or "EPSG:27700"),
        source=str(tiles[0]),
        join_within_m=settings.join_within_m,
    )
    return lines, dropped + Counter("links: " + table.road_type[~kept].astype(str))


def _link(tile: Path, feature: Element) -> dict[str, Any]:
    try:
        # A flyover shares a node with the road below it, but at another grade.
        ends = {
            node.get("orientation"): f"{_target(node)} {int(node.get('gradeSeparation', 0))}"
            for node in feature.iter("directedNode")
        }
        points = [tuple(map(float, pair.split(",")[:2])) for pair in (feature.findtext(".//coordinates") or "").split()]
        return {
            "geometry": shapely.linestrings(points),
            "from_node": ends["-"],
            "to_node": ends["+"],
            "term": (feature.findtext("descriptiveTerm") or "").strip(),
            "roundabout": "Roundabout" in (feature.findtext("natureOfRoad") or ""),
        }
    except (KeyError, ValueError, shapely.errors.ShapelyError):
        raise InputError(
            f"{tile}: RoadLink {feature.get('fid') or feature.get('id')} lacks ITN's polyline or directed nodes. "
            "If this is OS Open Roads, give its GeoPackage or Shapefile."
        ) from None
