"""The fields that GIS layers and link tables give each road: their headings, and what their values mean."""

import logging
from collections.abc import Sequence

import pandas as pd

from bluelight.errors import InputError
from bluelight.files.columns import Column, ReadSettings, plain
from bluelight.files.places import parse_crs
from bluelight.files.tables import Source, Table, require_sound
from bluelight.network.formats.links import join_links
from bluelight.network.formats.terms import road_type_of
from bluelight.network.lines import AGAINST, ALONG, BOTH_WAYS, RoadLines
from bluelight.network.road_types import RoadType
from bluelight.network.settings import NetworkSettings

log = logging.getLogger(__name__)

FIELDS = (
    Column("road_type", "text", aliases=("road_function", "function", "highway", "fclass", "descriptive_term")),
    Column("one_way", "text", aliases=("direction", "dir_travel")),
    Column("name", "text", aliases=("name_1", "road_name", "street")),
    Column("from_node", "text", aliases=("start_node", "source", "u", "from")),
    Column("to_node", "text", aliases=("end_node", "target", "v", "to")),
    Column("speed_limit_kmh", "number"),
)
_DIRECTION_CODES = {
    **dict.fromkeys(("yes", "true", "1", "y", "ft", "forward", "+"), ALONG),
    **dict.fromkeys(("-1", "tf", "reverse", "backward", "-"), AGAINST),
    **dict.fromkeys(("no", "false", "0", "n", "b", "both", "reversible", "alternating"), BOTH_WAYS),
}
_FROM_AND_TO_CODES = {"f": ALONG, "t": AGAINST}
_MAX_TERMS_SHOWN = 12


def read_fields(rows: Source, columns: Sequence[Column], settings: NetworkSettings, *, source: str) -> pd.DataFrame:
    table = Table(rows, columns, ReadSettings(columns=settings.columns))
    table.name = source
    headings = {plain(heading) for heading in table.headings}
    for theirs in settings.columns.values():
        if plain(theirs) not in headings:
            raise InputError(
                f"{source}: has no column {theirs!r}, which network.columns names. It has {', '.join(table.headings)}."
            )
    return require_sound(table.read(columns), source)


def lines_from_fields(links: pd.DataFrame, settings: NetworkSettings, *, crs: str, source: str) -> RoadLines:
    """`links` has `geometry` (shapely) in `crs`, and any of `FIELDS`."""
    links = links.assign(direction=_directions(links, source), road_type=_road_types(links, settings, source))
    drivable = links.road_type.isin(list(RoadType))
    roads = join_links(links[drivable], parse_crs(crs), source=source, join_within_m=settings.join_within_m)
    roads.left_out.update(f"features: {reason}" for reason in links.road_type[~drivable])
    return roads


def _directions(links: pd.DataFrame, source: str) -> pd.Series:
    if "one_way" not in links:
        log.warning(
            f"{source}: gives no one-ways (OS Open Roads has none), so every road is two-way. A column can "
            "be named under network.columns."
        )
        return pd.Series(BOTH_WAYS, index=links.index)
    codes = links.one_way.fillna("no").str.lower()
    known = _DIRECTION_CODES
    # F and T could stand for false and true. Only in a file that also has B, for both, do they mean from and to.
    if (codes == "b").any():
        known = known | _FROM_AND_TO_CODES
    unknown = codes[~codes.isin(known)]
    if len(unknown):
        raise InputError(
            f"{source}: the one-way code {unknown.iloc[0]!r} is unknown or ambiguous. Use yes, no, or -1 for "
            "against the line."
        )
    return codes.map(known)


def _road_types(links: pd.DataFrame, settings: NetworkSettings, source: str) -> pd.Series:
    """Each link's type, or the reason to leave it out."""
    if "road_type" in links:
        terms = links.road_type.fillna("local_street")
    else:
        log.warning(
            f"{source}: gives no road types, so every road is a local street. A column can be named under "
            "network.columns."
        )
        terms = pd.Series("local_street", index=links.index)
    type_of_term = {term: road_type_of(term, settings.road_types) for term in terms.unique()}
    unknown = [term for term, road_type in type_of_term.items() if road_type is None]
    if unknown:
        shown = ", ".join(repr(term) for term in unknown[:_MAX_TERMS_SHOWN])
        raise InputError(
            f"{source}: unknown road types {shown}. Map each under network.road_types, "
            f"as in {{{unknown[0]}: minor_road}}, or to none to leave it out."
        )
    return terms.map(type_of_term.get)
