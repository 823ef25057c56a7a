"""OpenStreetMap's tags as the fields of a layer or table, so that its rules hold there too."""

import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from bluelight.files.columns import Column
from bluelight.network.formats import osm_rules
from bluelight.network.formats.one_way_codes import CLOSED
from bluelight.network.lines import AGAINST, ALONG, BOTH_WAYS

Pairs = tuple[tuple[str, str], ...]  # a way's tags, in a form that can be a key
_SHAPEFILE_NAME_LENGTH = 10
_PACKED = Column("packed_tags", "text", aliases=("other_tags",), fallbacks=("tags",))
FIELDS = (
    _PACKED,
    *(
        Column(f"tag {tag}", "text", aliases=(tag,), fallbacks=(tag[:_SHAPEFILE_NAME_LENGTH],))
        for tag in osm_rules.WAY_TAGS
    ),
)
_PAIR = r'"{}"\s*(?:=>|:)\s*"([^"]*)"'  # as GDAL and PostGIS pack tags, or as JSON does
_ONE_WAY_TAGS = {ALONG: "yes", AGAINST: "-1", BOTH_WAYS: "no"}


def with_packed_tags(links: pd.DataFrame) -> pd.DataFrame:
    """With a field for each tag that the file packs into one cell."""
    if _PACKED.name not in links:
        return links
    unpacked = {}
    for name, tag in {"one_way": "oneway", **{f"tag {tag}": tag for tag in osm_rules.WAY_TAGS}}.items():
        values = links[_PACKED.name].str.extract(_PAIR.format(tag), expand=False)
        unpacked[name] = links[name].fillna(values) if name in links else values
    return links.assign(**unpacked)


def one_value(text: str) -> str:
    """OSMnx gives a list, in no fixed order, where it merged ways that differ. A road wins over a path."""
    if not text.startswith("["):
        return text
    values = re.findall(r"""['"]([^'"]+)['"]""", text) or [text]
    return min(values, key=lambda value: (not osm_rules.is_road(value), value))


def tags_by_row(links: pd.DataFrame, terms: pd.Series) -> pd.Series:
    """Each row's `Pairs`, with its class as `highway`."""
    given = [tag for tag in osm_rules.WAY_TAGS if f"tag {tag}" in links]
    names = ["highway", *given]
    rows = list(zip(terms.tolist(), *(links[f"tag {tag}"].fillna("").tolist() for tag in given), strict=True))
    pairs = {
        row: tuple((name, one_value(value)) for name, value in zip(names, row, strict=True) if value)
        for row in set(rows)
    }
    return pd.Series([pairs[row] for row in rows], index=links.index, dtype=object)


def directions(tags: pd.Series, stated: pd.Series) -> pd.Series:
    """Where nothing is `stated`, a motorway or a roundabout is one-way. An exception for emergencies comes first."""
    found = []
    for pairs, direction in zip(tags, stated, strict=True):
        one_way = {"oneway": _ONE_WAY_TAGS[direction]} if direction in _ONE_WAY_TAGS else {}
        found.append(CLOSED if direction == CLOSED else osm_rules.direction(dict(pairs) | one_way))
    return pd.Series(found, index=tags.index)


def details(links: pd.DataFrame, tags: pd.Series) -> dict[str, pd.Series]:
    limit_kmh = _by_row(osm_rules.speed_limit_kmh, tags)
    return {
        "roundabout": _by_row(osm_rules.is_roundabout, tags),
        "kind": _by_row(osm_rules.road_kind, tags),
        "level": _by_row(osm_rules.level, tags),
        "speed_limit_kmh": links.speed_limit_kmh.fillna(limit_kmh) if "speed_limit_kmh" in links else limit_kmh,
    }


def _by_row(rule: Callable[[osm_rules.Tags], Any], tags: pd.Series) -> pd.Series:
    results = {pairs: rule(dict(pairs)) for pairs in set(tags)}
    return pd.Series([results[pairs] for pairs in tags], index=tags.index)
