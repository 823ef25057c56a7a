"""Take the name of a zone off the end of each stamp, as in 08:00 BST."""

import pandas as pd

from bluelight.errors import InputError
from bluelight.files import zones
from bluelight.files.values.conventions import Signs

_ENDING = rf"^(.*\d(?: ?[AP]\.?M\.?)?) ?[(\[]?({zones.NAME})[)\]]?$"
_UNIX_DATE = rf"^[A-Z]{{3}} ([A-Z]{{3}} \d\d?) ([\d:]+) ({zones.NAME}) (\d{{4}})$"  # MON JUL 1 08:00:15 BST 2024
_REMARK = r"([+-]\d\d:?\d\d) ?[(\[][^)\]]*[)\]]$"  # after an offset, which says it all


def split_zones(text: pd.Series) -> tuple[pd.Series, pd.Series]:
    """`text` is in upper case. Returns the stamps, and their zones: empty where a stamp names none."""
    zone = pd.Series("", index=text.index, dtype="str")
    has_name = text.str.contains(r"[A-Z]{2}")
    if not has_name.any():
        return text, zone
    tidied = text[has_name].str.replace(_REMARK, r"\1", regex=True).str.replace(_UNIX_DATE, r"\1 \4 \2 \3", regex=True)
    parts = tidied.str.extract(_ENDING)
    zone[has_name] = parts[1].fillna("")
    return text.mask(has_name, parts[0].fillna(tidied)), zone


def fixed_offsets(signs: Signs, *, timezone: str, place: str) -> dict[str, pd.Timedelta | None]:
    """By each name among the signs, which help to decide one another."""
    names = set(signs.counts)
    return {name: _fixed_offset(name, timezone=timezone, beside=names, place=place) for name in sorted(names)}


def _fixed_offset(name: str, *, timezone: str, beside: set[str], place: str) -> pd.Timedelta | None:
    """None if the name is of no zone."""
    hours = zones.offset_hours(name, timezone=timezone, beside=beside)
    if hours is not None:
        return pd.Timedelta(hours=hours)
    if name in zones.AMBIGUOUS:
        raise InputError(
            f"{place}: {name} is the name of several time zones. Set timezone (or --timezone) to the one that is "
            "meant, such as Europe/Dublin or America/Chicago."
        )
    return None
