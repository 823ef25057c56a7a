"""Read roads from GIS line layers, OS Open Roads among them, and from link tables with WKT."""

import logging
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import shapely

from bluelight.errors import InputError
from bluelight.files.archives import zip_names
from bluelight.files.columns import Column, ReadSettings, plain
from bluelight.files.places import parse_crs
from bluelight.files.tables import Source, Table, require_sound
from bluelight.network.builder import RoadLines
from bluelight.network.lines import join_links, road_type_of
from bluelight.network.road_types import RoadType
from bluelight.network.settings import NetworkSettings

log = logging.getLogger(__name__)

_GEOMETRY = Column("geometry", "text", True, ("wkt", "geom", "the_geom", "shape"))
_FIELDS = (
    Column("road_type", "text", aliases=("road_function", "function", "highway", "fclass", "descriptive_term")),
    Column("one_way", "text", aliases=("direction", "dir_travel")),
    Column("name", "text", aliases=("name_1", "road_name", "street")),
    Column("from_node", "text", aliases=("start_node", "source", "u", "from")),
    Column("to_node", "text", aliases=("end_node", "target", "v", "to")),
    Column("speed_limit_kmh", "number"),
)
_DIRECTIONS = {
    **dict.fromkeys(("yes", "true", "1", "y", "ft", "forward", "+"), 1),
    **dict.fromkeys(("-1", "tf", "reverse", "backward", "-"), -1),
    **dict.fromkeys(("no", "false", "0", "n", "b", "both", "reversible", "alternating"), 0),
}


def read_link_table(path: Path, settings: NetworkSettings) -> tuple[RoadLines, Counter[str]]:
    links = _read_fields(path, (_GEOMETRY, *_FIELDS), settings, name=str(path))
    shapes = shapely.from_wkt(links.geometry.to_numpy(object), on_invalid="ignore")
    if pd.isna(shapes).any():
        raise InputError(
            f"{path}, line {links.line[pd.isna(shapes)].iloc[0]}: the geometry is not WKT. Write it as "
            "LINESTRING (x y, x y)."
        )
    return _to_lines(links.assign(geometry=shapes), settings.source_crs or "EPSG:4326", str(path), settings)


def read_layers(paths: Sequence[Path], settings: NetworkSettings) -> tuple[RoadLines, Counter[str]]:
    """One layer, or tiles of one."""
    from pyogrio.errors import DataLayerError, DataSourceError
    from pyogrio.raw import read

    tables, projections = [], set()
    for path in paths:
        try:
            for address, layer in _line_layers(path, settings.layer):
                facts, _, shapes, values = read(address, layer=layer, force_2d=True)
                fields = pd.DataFrame(dict(zip(facts["fields"], values, strict=True)), index=range(len(shapes)))
                tables.append(fields.assign(**{"(shape)": shapely.from_wkb(shapes, on_invalid="ignore")}))
                projections.add(settings.source_crs or facts["crs"])
        except (DataSourceError, DataLayerError) as error:
            raise InputError(
                f"{path}: cannot be read as a GIS layer ({str(error)[:200]}). Export it again as a GeoPackage."
            ) from None
    if None in projections or len(projections) > 1:
        raise InputError(f"{paths[0]}: does not state one projection. Set network.source_crs, as in EPSG:27700.")
    features = pd.concat(tables, ignore_index=True)
    shapes = features.pop("(shape)")
    links = _read_fields(features, _FIELDS, settings, name=str(paths[0]))
    return _to_lines(links.assign(geometry=shapes), projections.pop(), str(paths[0]), settings)


def _line_layers(path: Path, wanted: str | None) -> list[tuple[str, str]]:
    from pyogrio import list_layers

    inside = [name for name in zip_names(path) if name.lower().endswith((".shp", ".gpkg"))]
    # Naming the driver keeps GDAL from taking the file for one that points at other files or hosts.
    addresses = [f"/vsizip/{path.resolve()}/{name}" for name in inside] or [
        ("GeoJSON:" * path.suffix.lower().endswith("json")) + str(path.resolve())
    ]
    layers = [(address, name, kind or "") for address in addresses for name, kind in list_layers(address)]
    lines = [
        (address, name)
        for address, name, kind in layers
        if (name == wanted if wanted else "LineString" in kind or kind == "Unknown")
    ]
    if not lines or len({address for address, _ in lines}) < len(lines):
        names = ", ".join(name for _, name, _ in layers)
        raise InputError(f"{path}: has no one line layer to take; its layers are {names}. Set network.layer.")
    return lines


def _read_fields(source: Source, columns: Sequence[Column], settings: NetworkSettings, *, name: str) -> pd.DataFrame:
    table = Table(source, columns, ReadSettings(columns=settings.columns))
    table.name = name
    if missing := [theirs for theirs in settings.columns.values() if plain(theirs) not in map(plain, table.headings)]:
        raise InputError(
            f"{name}: has no column {missing[0]!r}, which network.columns names. It has {', '.join(table.headings)}."
        )
    return require_sound(table.read(columns), name)


def _to_lines(links: pd.DataFrame, crs: str, source: str, settings: NetworkSettings) -> tuple[RoadLines, Counter[str]]:
    if "one_way" not in links:
        log.warning(
            f"{source}: gives no one-ways (OS Open Roads has none), so every road is two-way. A column can "
            "be named under network.columns."
        )
    links["direction"] = _directions(links.one_way, source) if "one_way" in links else 0
    if "road_type" not in links:
        log.warning(
            f"{source}: gives no road types, so every road is a local street. A column can be named under "
            "network.columns."
        )
    terms = links.get("road_type", pd.Series(index=links.index, dtype="str")).fillna("local_street")
    types = {term: road_type_of(term, settings.road_types) for term in terms.unique()}
    if unknown := [term for term, road_type in types.items() if road_type is None]:
        raise InputError(
            f"{source}: unknown road types {', '.join(map(repr, unknown[:12]))}. Map each under network.road_types, "
            f"as in {{{unknown[0]}: minor_road}}, or to none to leave it out."
        )
    links["road_type"] = terms.map(types.get)
    kept = links.road_type.isin(list(RoadType))
    lines, dropped = join_links(links[kept], parse_crs(crs), source=source, join_within_m=settings.join_within_m)
    return lines, dropped + Counter("features: " + links.road_type[~kept].astype(str))


def _directions(codes: pd.Series, source: str) -> pd.Series:
    codes = codes.fillna("no").str.lower()
    # F and T mean along and against only beside B for both. Alone they could be false and true.
    known = _DIRECTIONS | ({"f": 1, "t": -1} if (codes == "b").any() else {})
    if len(unknown := codes[~codes.isin(known)]):
        raise InputError(
            f"{source}: the one-way code {unknown.iloc[0]!r} is unknown or ambiguous. Use yes, no, or -1 for "
            "against the line."
        )
    return codes.map(known)
