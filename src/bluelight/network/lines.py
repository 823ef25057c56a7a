"""From links with geometry, as ITN, GIS layers and graphs give them, to lines that share points."""

from collections import Counter

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS, Transformer
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from bluelight.arrays import Floats, Ints, run_starts
from bluelight.errors import InputError
from bluelight.files.columns import plain
from bluelight.network import osm_rules
from bluelight.network.builder import RoadLines
from bluelight.network.projection import local_crs, to_metres
from bluelight.network.road_types import ROAD_TYPE_NAMES, RoadType

# Ordnance Survey's terms, from ITN and Open Roads.
_TERMS = {
    "Pedestrianised Street": RoadType.PEDESTRIANISED,
    "Private Road - Publicly Accessible": RoadType.PRIVATE_PUBLIC,
    "Private Road - Restricted Access": RoadType.PRIVATE_RESTRICTED,
    "Local Road": RoadType.LOCAL_STREET,
    "Local Access Road": RoadType.PRIVATE_PUBLIC,
    "Restricted Local Access Road": RoadType.PRIVATE_RESTRICTED,
    "Secondary Access Road": RoadType.ALLEY,
}


def road_type_of(term: str, own_terms: dict[str, str]) -> RoadType | str | None:
    """The type that a file's term stands for, the reason to leave its roads out, or None for an unknown term."""
    term = next((ours for theirs, ours in own_terms.items() if plain(theirs) == plain(term)), term)
    if term == "none":
        return "mapped to none"
    known = {plain(name): RoadType(number) for number, name in enumerate(ROAD_TYPE_NAMES)}
    known |= {plain(name): road_type for name, road_type in _TERMS.items()}
    if plain(term) in known:
        return known[plain(term)]
    return osm_rules.classify({"highway": term.lower()}, busways=True) if osm_rules.is_highway(term.lower()) else None


def join_links(links: pd.DataFrame, crs: CRS, *, source: str, join_within_m: float) -> tuple[RoadLines, Counter[str]]:
    """`links` has `geometry` (shapely), `road_type` and `direction` (1, -1, or 0 for both).

    It may have `from_node` and `to_node`, without which links join by their end points, and `name`,
    `speed_limit_kmh`, `roundabout` and `signal` (at the end).
    """
    is_line = np.isin(shapely.get_type_id(links.geometry.to_numpy()), (1, 5)) & ~shapely.is_empty(
        links.geometry.to_numpy()
    )
    dropped = +Counter({"features: not a line": int((~is_line).sum())})
    if not is_line.any():
        raise InputError(f"{source}: holds no drivable road, as none of its features is a line.")
    parts, owner = shapely.get_parts(
        shapely.line_merge(links.geometry[is_line].to_numpy(), directed=True), return_index=True
    )
    links = links[is_line].iloc[owner].reset_index(drop=True)
    xy, line = shapely.get_coordinates(parts, return_index=True)
    lon, lat = Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(*xy.T)
    if not ((np.abs(lat) <= 90) & (np.abs(lon) <= 360)).all():
        raise InputError(
            f"{source}: its coordinates, such as {xy[0].tolist()}, are not in {crs.name}. Set "
            "network.source_crs, as in EPSG:27700."
        )
    first = np.flatnonzero(run_starts(line))
    last = np.append(first[1:], len(line)) - 1
    x, y = to_metres(local_crs(lat, lon), lat, lon)
    if (
        {"from_node", "to_node"} <= set(links)
        and links[["from_node", "to_node"]].notna().all(axis=None)
        and run_starts(owner).all()
    ):
        point = np.full(len(line), -1)
        point[np.append(first, last)] = pd.factorize(pd.concat([links.from_node, links.to_node]))[0]
    else:
        point = _join_ends(x, y, np.append(first, last), join_within_m)
    # The two directions of a road are often two links. Numbering inner points by ends and place makes them one road.
    inner, ends = np.flatnonzero(point < 0), np.sort([point[first], point[last]], axis=0)
    keys = pd.DataFrame(
        {"low": ends[0, line[inner]], "high": ends[1, line[inner]], "x": x[inner].round(2), "y": y[inner].round(2)}
    )
    point[inner] = point.max() + 1 + keys.groupby(list(keys), sort=False).ngroup()
    ids, example, point = np.unique(point, return_index=True, return_inverse=True)
    signal = np.isin(np.arange(len(ids)), point[last[links.signal.to_numpy(bool)]] if "signal" in links else [])
    points = pd.DataFrame({"id": ids, "lat": lat[example], "lon": lon[example], "signal": signal, "blocked": False})
    starts = np.flatnonzero(line[:-1] == line[1:])
    backwards = links.direction.to_numpy()[line[starts]] < 0
    segments = pd.DataFrame(
        {"start": point[starts + backwards], "end": point[starts + ~backwards], "line": line[starts]}
    )
    details = {
        "road_type": links.road_type.astype(int),
        "one_way": links.direction != 0,
        "name_id": pd.factorize(links["name"])[0] if "name" in links else -1,
        "speed_limit_kmh": links.get("speed_limit_kmh", np.nan),
        "roundabout": links.get("roundabout", False),
    }
    return RoadLines(points, pd.DataFrame(details), segments), dropped


def _join_ends(x: Floats, y: Floats, ends: Ints, within_m: float) -> Ints:
    """A number for each point at which a line ends, shared by all points there; -1 elsewhere.

    Lines that merely cross share no end, and so stay apart, as at a flyover.
    """
    xy = np.column_stack([x, y])
    near = KDTree(xy[ends]).sparse_distance_matrix(KDTree(xy), max(within_m, 1e-6), output_type="ndarray")
    graph = csr_array((np.ones(len(near)), (ends[near["i"]], near["j"])), shape=(len(x), len(x)))
    return np.where(np.isin(np.arange(len(x)), near["j"]), connected_components(graph, directed=False)[1], -1)
