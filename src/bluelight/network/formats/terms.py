"""From the words that a road file uses for its kinds of road to Bluelight's road types."""

import logging

import pandas as pd

from bluelight.files.columns import plain
from bluelight.network.formats import osm_rules
from bluelight.network.road_types import RoadType

log = logging.getLogger(__name__)
_GEOFABRIK_TERMS = {"unknown": "road", **{f"track_grade{grade}": "track" for grade in range(1, 6)}}
# From ITN and Open Roads. Their other terms, such as "A Road", are the names of our own types.
_ORDNANCE_SURVEY_TERMS = {
    "Pedestrianised Street": RoadType.PEDESTRIANISED,
    "Private Road - Publicly Accessible": RoadType.PRIVATE_PUBLIC,
    "Private Road - Restricted Access": RoadType.PRIVATE_RESTRICTED,
    "Local Road": RoadType.LOCAL_STREET,
    "Local Access Road": RoadType.PRIVATE_PUBLIC,
    "Restricted Local Access Road": RoadType.PRIVATE_RESTRICTED,
    "Secondary Access Road": RoadType.ALLEY,
}
_OWN_TERMS = {road_type.name: road_type for road_type in RoadType}
_KNOWN_TERMS = {plain(term): road_type for term, road_type in (_OWN_TERMS | _ORDNANCE_SURVEY_TERMS).items()}

ROUTING_TAG_ID = "tag_id"
# osm2pgrouting numbers the classes by its mapconfig.xml, or by its mapconfig_for_cars.xml. Each list begins at 100.
_MAIN_ROADS = "road motorway motorway_link motorway_junction trunk trunk_link primary primary_link secondary"
_FOR_CARS = f"{_MAIN_ROADS} secondary_link tertiary tertiary_link residential living_street service - - unclassified"
_FOR_ALL = (
    f"{_MAIN_ROADS} tertiary residential living_street service track pedestrian services bus_guideway path cycleway "
    "footway bridleway byway steps unclassified secondary_link tertiary_link"
)
# These ids stand for another tag of the way, which hides its class: a cycle lane, a kind of track, or a roundabout.
_OTHER_TAG_IDS = {
    **dict.fromkeys(("201", "202", "203", "204", "401"), "road"),
    **dict.fromkeys(("301", "302", "303", "304", "305"), "track"),
}


def road_type_of(
    term: str, user_terms: dict[str, str], *, tags: osm_rules.Tags | None = None, busways: bool = True
) -> RoadType | str | None:
    """The type that a file's term stands for, the reason to leave its roads out, or None for an unknown term."""
    translated = _translate(term, user_terms)
    if translated == "none":
        return "mapped to none"
    highway = _GEOFABRIK_TERMS.get(translated.lower(), translated.lower())
    if translated == term and osm_rules.is_highway(highway):
        return osm_rules.classify({**(tags or {}), "highway": highway}, busways=busways)
    return _KNOWN_TERMS.get(plain(translated))


def highways_of_tag_ids(ids: pd.Series, source: str) -> pd.Series:
    for_cars, for_all = (_numbered(names) for names in (_FOR_CARS, _FOR_ALL))
    is_for_cars = ids.dropna().isin(for_cars).all()
    config = "mapconfig_for_cars.xml" if is_for_cars else "mapconfig.xml"
    log.warning(
        f"{source}: tag_id is read by osm2pgrouting's {config}. If it was made with another, export the table "
        "joined to `configuration`, with its tag_value."
    )
    return ids.map(for_cars if is_for_cars else for_all | _OTHER_TAG_IDS).fillna(ids).fillna("")


def _numbered(names: str) -> dict[str, str]:
    return {str(number): name for number, name in enumerate(names.split(), start=100) if name != "-"}


def _translate(term: str, user_terms: dict[str, str]) -> str:
    for theirs, ours in user_terms.items():
        if plain(theirs) == plain(term):
            return ours
    return term
