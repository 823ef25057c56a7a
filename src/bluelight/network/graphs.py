"""To and from networkx, in the conventions of OSMnx."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from bluelight.arrays import owners
from bluelight.errors import InputError
from bluelight.files.places import parse_crs
from bluelight.network import osm_rules
from bluelight.network.builder import build_network
from bluelight.network.lines import join_links, road_type_of
from bluelight.network.projection import to_degrees
from bluelight.network.road_types import ROAD_TYPE_NAMES, RoadType
from bluelight.network.roads import RoadNetwork
from bluelight.network.settings import NetworkSettings

_HIGHWAYS = (
    "motorway",
    "primary",
    "secondary",
    "tertiary",
    "residential",
    "service",
    "pedestrian",
    "service",
    "service",
)


def from_networkx(graph: Any, *, settings: NetworkSettings | None = None) -> RoadNetwork:
    """Nodes need `x` and `y`, in the graph's `crs` (else degrees).

    Edges may have `geometry`, and OSM tags or a `road_type`. A directed edge is one direction of travel,
    and an undirected one is both.
    """
    settings, rows = settings or NetworkSettings(), []
    for tail, head, attributes in graph.edges(data=True):
        # OSMnx gives a list where it merged ways that differ.
        tags = {
            key: str(min(map(str, value)) if isinstance(value, list) else value)
            for key, value in attributes.items()
            if key != "geometry"
        }
        tags.setdefault("highway", "road")
        road_type = (
            road_type_of(tags["road_type"], settings.road_types)
            if "road_type" in tags
            else osm_rules.classify(tags, busways=settings.busways)
        )
        if road_type is None:
            raise InputError(
                f"edge {tail} to {head} has the unknown road_type {tags['road_type']!r}. Map it in `road_types`."
            )
        if not isinstance(road_type, RoadType):
            continue
        try:
            ends = shapely.points([(graph.nodes[node]["x"], graph.nodes[node]["y"]) for node in (tail, head)])
        except KeyError:
            raise InputError(f"node {tail} or {head} has no position. Give every node `x` and `y`.") from None
        line = attributes.get("geometry") or shapely.LineString(ends)
        start = shapely.get_point(line, 0)
        rows.append(
            {
                "geometry": line if start.distance(ends[0]) <= start.distance(ends[1]) else line.reverse(),
                "from_node": tail,
                "to_node": head,
                "road_type": road_type,
                "direction": int(graph.is_directed()),
                "name": tags.get("name"),
                "speed_limit_kmh": osm_rules.speed_limit_kmh(tags),
                "roundabout": osm_rules.is_roundabout(tags),
                "signal": graph.nodes[head].get("highway") == "traffic_signals",
            }
        )
    if not rows:
        raise InputError("the graph holds no drivable road.")
    crs = parse_crs(settings.source_crs or graph.graph.get("crs", "EPSG:4326"))
    return build_network(join_links(pd.DataFrame(rows), crs, source="the graph", join_within_m=0)[0], crs=settings.crs)


def to_networkx(network: RoadNetwork) -> Any:
    """A MultiDiGraph in degrees. Nodes are junction numbers; each edge's `link` is its number in the network."""
    import networkx

    graph = networkx.MultiDiGraph(crs="epsg:4326", simplified=True)
    lat, lon = to_degrees(network.crs, network.node_x, network.node_y)
    graph.add_nodes_from(
        (node, {"x": x, "y": y}) for node, (x, y) in enumerate(zip(lon.tolist(), lat.tolist(), strict=True))
    )
    edges = describe_links(network).assign(
        highway=np.array(_HIGHWAYS)[network.road_type], osmid=np.arange(network.link_count)
    )
    records = (
        edges.rename(columns={"length_m": "length", "one_way": "oneway"})
        .drop(columns=["from_node", "to_node"])
        .to_dict("records")
    )
    graph.add_edges_from(zip(network.link_from.tolist(), network.link_to.tolist(), records, strict=True))
    return graph


def describe_links(network: RoadNetwork) -> pd.DataFrame:
    """One row per directed link, with its shape in degrees."""
    lat, lon = network.point_degrees
    return pd.DataFrame(
        {
            "link": np.arange(network.link_count),
            "from_node": network.point_id[network.first_point[:-1]],
            "to_node": network.point_id[network.first_point[1:] - 1],
            "road_type": np.array(ROAD_TYPE_NAMES)[network.road_type],
            "one_way": network.reverse < 0,
            "length_m": network.length_m,
            "geometry": shapely.linestrings(lon, lat, indices=owners(network.first_point)),
        }
    )
