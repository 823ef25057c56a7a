"""Give osmium any file of OpenStreetMap's data in a form that it reads rightly."""

import json
import mmap
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import osmium

from bluelight.errors import InputError
from bluelight.files.archives import opening
from bluelight.files.unwrapping import recode_utf16, unwrapped
from bluelight.files.xml import elements

_PBF = rb"(?s:^.{0,8}OSMHeader)"
_XML = rb"<osm[\s>]"
_JSON = rb'^\W*\{(?s:.*)"(?:elements|osm3s)"\s*:'
MARK = b"|".join([_PBF, _XML, _JSON])
# osmium overlooks JOSM's deletions, and the positions that Overpass's `out geom` puts within a way.
_NEEDS_REWRITING = rb"""action=["']delete|<nd [^>]*lat="""


@contextmanager
def osm_file(path: Path) -> Iterator[Path]:
    with unwrapped(path) as files:
        found = [file for file in files if re.search(MARK, opening(file))] or files
        if len(found) > 1:
            raise InputError(f"{path}: holds {len(found)} files of the OpenStreetMap format. Give one of them.")
        file = found[0]
        recode_utf16(file)
        start = opening(file)
        rewritten = file.with_name("rewritten.opl")  # a form that can mark what is deleted
        if re.search(_PBF, start):
            yield file.rename(file.with_name("roads.osm.pbf"))
        elif re.search(_JSON, start):
            yield _rewrite(_json_elements(file), rewritten, source=path)
        elif _holds(file, _NEEDS_REWRITING):
            yield _rewrite(_xml_elements(file, source=path), rewritten, source=path)
        else:
            yield file.rename(file.with_name("roads.osm"))


def _holds(file: Path, pattern: bytes) -> bool:
    with file.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content:
        return re.search(pattern, content) is not None


def _json_elements(file: Path) -> Iterator[dict[str, Any]]:
    yield from json.loads(file.read_bytes())["elements"]


def _xml_elements(file: Path, *, source: Path) -> Iterator[dict[str, Any]]:
    """In the shape of Overpass's JSON."""
    with file.open("rb") as stream:
        for element in elements(stream, {"node", "way"}, source=source):
            members = element.findall("nd")
            yield {
                **element.attrib,
                "type": element.tag,
                "visible": not _is_deleted(element),
                "tags": {tag.get("k"): tag.get("v") for tag in element.iter("tag")},
                "nodes": [member.get("ref") for member in members],
                "geometry": [member.attrib for member in members],
            }


def _is_deleted(element: Element) -> bool:
    return element.get("action") == "delete" or element.get("visible") == "false"


def _rewrite(items: Iterator[dict[str, Any]], target: Path, *, source: Path) -> Path:
    try:
        nodes, ways = _gather(items)
    except (KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{source}: is OpenStreetMap data that lacks {error}. Ask Overpass for `out geom`, or for `(._;>;); out`."
        ) from None
    with osmium.SimpleWriter(target) as writer:
        for node_id in sorted(nodes, key=abs):
            writer.add_node(nodes[node_id])
        for way in ways.values():
            writer.add_way(way)
    return target


def _gather(items: Iterator[dict[str, Any]]) -> tuple[dict[int, Any], dict[int, Any]]:
    """Nodes and ways by id. Overpass may list a node twice, once with no tags."""
    nodes: dict[int, Any] = {}
    ways = {}
    for item in items:
        item_id = int(item["id"])
        tags = item.get("tags", {})
        visible = item.get("visible", True)
        if item["type"] == "node" and visible and (tags or item_id not in nodes):
            nodes[item_id] = _node(item_id, item, tags)
        elif item["type"] == "way":
            members = [int(member) for member in item["nodes"]]
            ways[item_id] = osmium.osm.mutable.Way(id=item_id, nodes=members, tags=tags, visible=visible)
            for member, position in zip(members, item.get("geometry", []), strict=False):
                if position and "lat" in position:
                    nodes.setdefault(member, _node(member, position, {}))
    return nodes, ways


def _node(node_id: int, position: dict[str, Any], tags: dict[str, str]) -> Any:
    return osmium.osm.mutable.Node(id=node_id, location=(float(position["lon"]), float(position["lat"])), tags=tags)
