"""Time zones as stamps and headings name them."""

import re
from datetime import datetime
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

LOCAL = "LOCAL"
# Hours ahead of UTC. CST and IST are left out, since each is in use on more than one continent.
_OFFSETS_H = {
    **{"UTC": 0, "GMT": 0, "UT": 0, "ZULU": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2},
    **{"EET": 2, "EEST": 3, "MSK": 3, "WAT": 1, "CAT": 2, "SAST": 2, "EAT": 3, "PKT": 5, "HKT": 8, "SGT": 8},
    **{"JST": 9, "KST": 9, "AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
    **{"NST": -3.5, "NDT": -2.5, "AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6},
    **{"PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10},
}
AMBIGUOUS = ("CST", "IST")
_OFFSET = r"(?:UTC|GMT) ?([+-])(\d\d?)(?::?(\d\d))?"
_PLACE = r"[A-Z]+(?:/[A-Z_-]+){1,2}"
NAME = "|".join([r"(?:UTC|GMT) ?[+-]\d\d?(?::?\d\d)?", *_OFFSETS_H, *AMBIGUOUS, _PLACE])  # in upper case
_AT_THE_END = re.compile(
    rf"(?P<rest>.+?)(?:[\s_,(\[]+(?:IN )?(?P<zone>{NAME}|{LOCAL})|(?P<bare>UTC|GMT))(?: TIME)?[)\]]?"
)
_AT_THE_START = re.compile(rf"(?P<zone>UTC|GMT|{LOCAL})[\s_]*(?P<rest>.+)")
_MAX_HEADING_CHARACTERS = 80
_SEASONS = (datetime(2024, 1, 15), datetime(2024, 7, 15))


def split_heading(heading: str) -> tuple[str, str]:
    """The heading without the zone that it names, and that zone. It is empty if there is none."""
    text = heading.strip().upper()
    if len(text) > _MAX_HEADING_CHARACTERS:
        return heading, ""
    found = _AT_THE_END.fullmatch(text) or _AT_THE_START.fullmatch(text)
    zone = found and (found["zone"] or found["bare"])
    if not found or not zone or ("/" in zone and not place_named(zone)):
        return heading, ""
    return found["rest"], zone


def place_named(name: str) -> str | None:
    """The IANA zone, such as Europe/London, of a name in upper case."""
    return _places().get(name)


@cache
def _places() -> dict[str, str]:
    return {name.upper(): name for name in available_timezones() if "/" in name}


def own_abbreviations(timezone: str) -> dict[str, float]:
    """Those of a zone's winter and summer, with their hours ahead of UTC."""
    moments = [moment.replace(tzinfo=ZoneInfo(timezone)) for moment in _SEASONS]
    return {
        str(moment.tzname()): (moment - moment.replace(tzinfo=ZoneInfo("UTC"))).total_seconds() / -3600
        for moment in moments
    }


def offset_hours(name: str, *, timezone: str, beside: set[str]) -> float | None:
    """None if it is ambiguous. The workspace's own zone, and the names `beside` it in the column, help to decide."""
    stated = re.fullmatch(_OFFSET, name)
    if stated:
        sign, hours, minutes = stated.groups()
        return float(f"{sign}1") * (int(hours) + int(minutes or 0) / 60)
    known = _OFFSETS_H | own_abbreviations(timezone)
    if name == "CST" and ("CDT" in beside or timezone.startswith(("America/", "US/", "Canada/"))):
        return known.get(name, -6)
    return known.get(name)
