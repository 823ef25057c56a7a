"""From the words that a road file uses for its kinds of road to Bluelight's road types."""

from bluelight.files.columns import plain
from bluelight.network.formats import osm_rules
from bluelight.network.road_types import RoadType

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


def road_type_of(term: str, user_terms: dict[str, str]) -> RoadType | str | None:
    """The type that a file's term stands for, the reason to leave its roads out, or None for an unknown term."""
    term = _translate(term, user_terms)
    if term == "none":
        return "mapped to none"
    if plain(term) in _KNOWN_TERMS:
        return _KNOWN_TERMS[plain(term)]
    if osm_rules.is_highway(term.lower()):
        return osm_rules.classify({"highway": term.lower()}, busways=True)
    return None


def _translate(term: str, user_terms: dict[str, str]) -> str:
    for theirs, ours in user_terms.items():
        if plain(theirs) == plain(term):
            return ours
    return term
