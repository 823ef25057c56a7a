"""The fields that GIS layers and link tables give each road: their headings, and what their values mean."""

import logging
from collections.abc import Sequence

import pandas as pd

from bluelight.errors import InputError
from bluelight.files.columns import Column, ReadSettings, plain
from bluelight.files.places import parse_crs
from bluelight.files.tables import Source, Table, require_sound
from bluelight.network.formats import osm_rules, tag_fields
from bluelight.network.formats.links import join_links
from bluelight.network.formats.one_way_codes import CLOSED, COST_FIELDS, directions_of
from bluelight.network.formats.terms import ROUTING_TAG_ID, highways_of_tag_ids, road_type_of
from bluelight.network.lines import BOTH_WAYS, RoadLines
from bluelight.network.road_types import RoadType
from bluelight.network.settings import NetworkSettings
from bluelight.words import counted, quoted

log = logging.getLogger(__name__)

_ROAD_TYPE = Column(
    "road_type",
    "text",
    aliases=("road_function", "function", "fclass", "descriptive_term"),
    fallbacks=("highway", "tag_value", ROUTING_TAG_ID),
)
FIELDS = (
    _ROAD_TYPE,
    Column("one_way", "text", aliases=("dir_travel",), fallbacks=("direction",)),
    Column("name", "text", aliases=("name_1", "road_name"), fallbacks=("street", "street_name", "full_name", "ref")),
    # Where OSMnx gives both, its lines run by `from` and `to`, and `u` and `v` are in any order.
    Column("from_node", "text", aliases=("start_node",), fallbacks=("from", "u", "source")),
    Column("to_node", "text", aliases=("end_node",), fallbacks=("to", "v", "target")),
    Column("from_level", "number", aliases=("f_elev", "f_zlev", "start_grade_separation")),
    Column("to_level", "number", aliases=("t_elev", "t_zlev", "end_grade_separation")),
    Column("speed_limit_kmh", "number"),
    *COST_FIELDS,
    *tag_fields.FIELDS,
)
_TYPE_HEADING = "type_heading"  # among a table's attrs


def read_fields(rows: Source, columns: Sequence[Column], settings: NetworkSettings, *, source: str) -> pd.DataFrame:
    table = Table(rows, columns, ReadSettings(columns=settings.columns))
    table.name = source
    table.mapping_setting = "network.columns"
    headings = {plain(heading) for heading in table.headings}
    for theirs in settings.columns.values():
        if plain(theirs) not in headings:
            raise InputError(
                f"{source}: has no column {theirs!r}, which network.columns names. It has {', '.join(table.headings)}."
            )
    if table.has(*COST_FIELDS) and sum(plain(heading) == "oneway" for heading in table.headings) > 1:
        columns = [column for column in columns if column.name != "one_way"]  # osm2pgrouting's costs say the same
    links = require_sound(table.read(columns), source)
    links.attrs[_TYPE_HEADING] = plain(table.used.get("road_type", ""))
    if links.attrs[_TYPE_HEADING] == "highway" and plain(table.used.get("one_way", "")) == "direction":
        links = links.drop(columns="one_way")  # a tag of OpenStreetMap's, which is not about one-ways
    return links


def lines_from_fields(links: pd.DataFrame, settings: NetworkSettings, *, crs: str, source: str) -> RoadLines:
    """`links` is as `read_fields` gives it, with `geometry` (shapely) in `crs`."""
    heading = links.attrs[_TYPE_HEADING]
    links = tag_fields.with_packed_tags(links)
    terms = _terms(links, heading, source)
    is_osm = heading == "highway" and _mostly_highways(terms)
    tags = tag_fields.tags_by_row(links, terms)
    road_type = _road_types(terms, tags, settings, is_osm=is_osm, source=source)
    is_road = road_type.isin(list(RoadType))

    stated = directions_of(links[is_road], settings, from_and_to=heading == "fclass", source=source)
    direction = tag_fields.directions(tags[is_road], stated) if is_osm else stated.fillna(BOTH_WAYS)
    road_type[direction.index[direction == CLOSED]] = "closed both ways"
    links = links.assign(road_type=road_type, direction=direction, **tag_fields.details(links, tags))

    drivable = road_type.isin(list(RoadType))
    roads = join_links(links[drivable], parse_crs(crs), source=source, join_within_m=settings.join_within_m)
    roads.left_out.update(f"features: {reason}" for reason in road_type[~drivable])
    return roads


def _terms(links: pd.DataFrame, heading: str, source: str) -> pd.Series:
    """Each link's class, in the file's words. Empty where it has none."""
    if "road_type" not in links:
        log.warning(
            f"{source}: gives no road types, so every road is a local street. A column can be named under "
            "network.columns."
        )
        return pd.Series("local_street", index=links.index)
    if heading == plain(ROUTING_TAG_ID):
        return highways_of_tag_ids(links.road_type, source)
    return links.road_type.fillna("").map(tag_fields.one_value)


def _mostly_highways(terms: pd.Series) -> bool:
    """A council's own classes may be headed `highway` too."""
    counts = terms[terms != ""].value_counts()
    return bool(counts[[osm_rules.is_highway(term) for term in counts.index]].sum() > counts.sum() / 2)


def _road_types(
    terms: pd.Series, tags: pd.Series, settings: NetworkSettings, *, is_osm: bool, source: str
) -> pd.Series:
    """Each link's type, or the reason to leave it out."""
    if not is_osm and (terms == "").any():
        log.warning(
            f"{source}: no road type is given for {counted((terms == '').sum(), 'line')}, taken as local streets."
        )

    def type_of(pairs: tag_fields.Pairs) -> RoadType | str | None:
        own_tags = dict(pairs)
        term = own_tags.get("highway", "" if is_osm else "local_street")
        found = road_type_of(term, settings.road_types, tags=own_tags if is_osm else {}, busways=settings.busways)
        if found is None and is_osm:  # such a layer may hold rivers and fences too
            return osm_rules.classify(own_tags, busways=settings.busways)
        return found

    types = {pairs: type_of(pairs) for pairs in set(tags)}
    road_type = pd.Series([types[pairs] for pairs in tags], index=tags.index, dtype=object)
    unknown = terms[road_type.isna()].unique()
    if len(unknown):
        raise InputError(
            f"{source}: unknown road types {quoted(unknown)}. Map each under network.road_types, "
            f"as in {{{unknown[0]}: minor_road}}, or to none to leave it out."
        )
    return road_type
