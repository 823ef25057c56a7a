"""From links with geometry, as ITN, GIS layers and graphs give them, to lines that share points.

A vertex is one position along one line. Vertices that are the same spot on the road become one point.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from bluelight.arrays import Bools, Floats, Ints, run_starts
from bluelight.errors import InputError
from bluelight.network.connectivity import adjacency
from bluelight.network.formats.node_ids import drawn_backwards
from bluelight.network.lines import AGAINST, BOTH_WAYS, RoadLines
from bluelight.network.projection import local_crs, to_metres
from bluelight.network.road_kinds import STREET

_LINE_TYPES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)
_SAME_SPOT_M = 1e-6
_UNNUMBERED = -1


class _Vertices(NamedTuple):
    line: Ints
    lat: Floats
    lon: Floats
    x: Floats
    y: Floats
    first_of_line: Ints
    last_of_line: Ints

    @property
    def ends(self) -> Ints:
        return np.append(self.first_of_line, self.last_of_line)


def join_links(links: pd.DataFrame, crs: CRS, *, source: str, join_within_m: float) -> RoadLines:
    """`links` has `geometry` (shapely), `road_type` and `direction` (ALONG, AGAINST or BOTH_WAYS).

    It may have `from_node` and `to_node`, without which links join by their end points, and `name`,
    `speed_limit_kmh`, `roundabout`, `kind`, `signal` (at the end), and a `level`, or a `from_level` and a `to_level`.
    """
    drawn = is_line(links.geometry.to_numpy())
    if not drawn.any():
        raise InputError(f"{source}: holds no drivable road, as none of its features is a line.")
    left_out = Counter({"features: not a line": int((~drawn).sum())})

    if not np.isfinite(shapely.get_coordinates(links.geometry[drawn].to_numpy())).all():
        raise InputError(f"{source}: one of its lines has a coordinate that is not a number. Mend or remove that line.")

    merged = shapely.line_merge(links.geometry[drawn].to_numpy(), directed=True)
    shapes, link_of_shape = shapely.get_parts(merged, return_index=True)
    lines = links[drawn].iloc[link_of_shape].reset_index(drop=True)
    vertices = _vertices(shapes, crs, source)

    # A link in several parts has more ends than its two nodes can name.
    each_in_one_part = run_starts(link_of_shape).all()
    if each_in_one_part and _names_every_node(lines):
        backwards = drawn_backwards(lines, _xy(vertices)[vertices.ends], source=source)
        if backwards.any():
            vertices = _vertices(np.where(backwards, shapely.reverse(shapes), shapes), crs, source)
        point_id = _number_inner_vertices(vertices, _number_ends_by_node(vertices, lines))
    else:
        point_id = _number_by_position(vertices, lines, join_within_m)
    points, point_of_vertex = _points(vertices, point_id, lines)
    name_id, names = pd.factorize(lines.get("name", pd.Series(None, index=lines.index, dtype=object)))
    segments = _segments(vertices, point_of_vertex, lines)
    return RoadLines(points, _details(lines).assign(name_id=name_id), segments, +left_out, names=list(names))


def is_line(geometry: NDArray[np.object_]) -> Bools:
    return np.isin(shapely.get_type_id(geometry), _LINE_TYPES) & ~shapely.is_empty(geometry)


def _vertices(shapes: NDArray[np.object_], crs: CRS, source: str) -> _Vertices:
    coordinates, line = shapely.get_coordinates(shapes, return_index=True)
    lon, lat = Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(coordinates[:, 0], coordinates[:, 1])
    on_earth = (np.abs(lat) <= 90) & (np.abs(lon) <= 360)
    if not on_earth.all():
        raise InputError(
            f"{source}: its coordinates, such as {coordinates[0].tolist()}, are not in {crs.name}. Set "
            "network.source_crs, as in EPSG:27700."
        )
    x, y = to_metres(local_crs(lat, lon), lat, lon)
    first = np.flatnonzero(run_starts(line))
    last = np.append(first[1:], len(line)) - 1
    return _Vertices(line=line, lat=lat, lon=lon, x=x, y=y, first_of_line=first, last_of_line=last)


def _names_every_node(lines: pd.DataFrame) -> bool:
    if "from_node" not in lines or "to_node" not in lines:
        return False
    return lines[["from_node", "to_node"]].notna().all(axis=None)


def _number_ends_by_node(vertices: _Vertices, lines: pd.DataFrame) -> Ints:
    """A point id for each vertex that ends a line, shared by all that the file puts at the same node."""
    node_numbers, _ = pd.factorize(pd.concat([lines.from_node, lines.to_node]))
    point_id = np.full(len(vertices.line), _UNNUMBERED)
    point_id[vertices.ends] = node_numbers
    return point_id


def _xy(vertices: _Vertices) -> Floats:
    return np.column_stack([vertices.x, vertices.y])


def _number_by_position(vertices: _Vertices, lines: pd.DataFrame, within_m: float) -> Ints:
    """A point id for each vertex. A line joins those that it ends on, and those at its level that share a vertex.

    Lines that merely cross share none, and so stay apart, as at a flyover.
    """
    xy = _xy(vertices)
    ends = vertices.ends
    pairs = KDTree(xy[ends]).sparse_distance_matrix(KDTree(xy), max(within_m, _SAME_SPOT_M), output_type="ndarray")
    end, near_end = ends[pairs["i"]], pairs["j"]
    if "from_level" in lines and "to_level" in lines:
        end_level = np.full(len(xy), np.nan)
        end_level[ends] = np.append(lines.from_level.fillna(0), lines.to_level.fillna(0))
        meets = (end_level[end] == end_level[near_end]) | np.isnan(end_level[near_end])
        end, near_end = end[meets], near_end[meets]

    level = lines.level.to_numpy()[vertices.line] if "level" in lines else 0
    spots = pd.DataFrame({"x": vertices.x.round(2), "y": vertices.y.round(2), "level": level}).drop(index=ends)
    inner = spots.index.to_numpy()
    first_there = spots.assign(vertex=inner).groupby(list(spots), sort=False).vertex.transform("first")
    joins = adjacency(np.append(end, inner), np.append(near_end, first_there), len(xy))
    return connected_components(joins, directed=False)[1]


def _number_inner_vertices(vertices: _Vertices, point_id: Ints) -> Ints:
    """`point_id` with the remaining vertices numbered.

    The two directions of a road often come as two lines. To make them one road, vertices share an id if their lines
    have the same two ends and they lie on the same centimetre.
    """
    inner = np.flatnonzero(point_id == _UNNUMBERED)
    start_id = point_id[vertices.first_of_line][vertices.line[inner]]
    end_id = point_id[vertices.last_of_line][vertices.line[inner]]
    keys = pd.DataFrame(
        {
            "low_end": np.minimum(start_id, end_id),
            "high_end": np.maximum(start_id, end_id),
            "x": vertices.x[inner].round(2),
            "y": vertices.y[inner].round(2),
        }
    )
    numbered = point_id.copy()
    numbered[inner] = point_id.max() + 1 + keys.groupby(list(keys), sort=False).ngroup()
    return numbered


def _points(vertices: _Vertices, point_id: Ints, lines: pd.DataFrame) -> tuple[pd.DataFrame, Ints]:
    """The table of points, and the row of each vertex in it."""
    ids, example, point_of_vertex = np.unique(point_id, return_index=True, return_inverse=True)
    signal = np.zeros(len(ids), dtype=bool)
    if "signal" in lines:
        signal[point_of_vertex[vertices.last_of_line[lines.signal.to_numpy(bool)]]] = True
    columns = {"id": ids, "lat": vertices.lat[example], "lon": vertices.lon[example]}
    return pd.DataFrame(columns).assign(signal=signal, blocked=False), point_of_vertex


def _segments(vertices: _Vertices, point_of_vertex: Ints, lines: pd.DataFrame) -> pd.DataFrame:
    vertex = np.flatnonzero(vertices.line[:-1] == vertices.line[1:])
    line = vertices.line[vertex]
    earlier, later = point_of_vertex[vertex], point_of_vertex[vertex + 1]
    backwards = lines.direction.to_numpy()[line] == AGAINST
    start = np.where(backwards, later, earlier)
    end = np.where(backwards, earlier, later)
    return pd.DataFrame({"start": start, "end": end, "line": line})


def _details(lines: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "road_type": lines.road_type.astype(int),
            "one_way": lines.direction != BOTH_WAYS,
            "speed_limit_kmh": lines.get("speed_limit_kmh", np.nan),
            "roundabout": lines.get("roundabout", False),
            "kind": lines.get("kind", STREET),
        }
    )
