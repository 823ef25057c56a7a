"""Give a response that names a station the position of that station."""

import re

import pandas as pd

from bluelight.avls.responses.reading import has_position, positions
from bluelight.errors import InputError
from bluelight.files.places import NUMBERED_BY_ROW


def with_station_starts(rows: pd.DataFrame, stations: pd.DataFrame | None) -> pd.DataFrame:
    """A row's own coordinates win. One with neither those nor a known station is left with no start."""
    own = positions(rows, "from")
    has_own = has_position(own)
    starts = own.where(has_own)
    named = rows.station[~has_own].dropna()
    if stations is not None and len(named):
        _require_ids(stations)
        ids = named.map(_ids_by_name(named, stations["id"]))
        starts.loc[named.index] = stations.set_index("id")[["lat", "lon"]].reindex(ids).to_numpy()
    return rows.assign(from_lat=starts.lat, from_lon=starts.lon)


def _require_ids(stations: pd.DataFrame) -> None:
    if stations.attrs.get(NUMBERED_BY_ROW):
        raise InputError(
            "the responses name their stations, but the table of stations has no column of ids. Head that column "
            "`id`, and give the table again."
        )


def _ids_by_name(names: pd.Series, ids: pd.Series) -> dict[str, str | None]:
    """A name means the station with just that id, or else the only one whose id is another spelling of it."""
    exact = set(ids)
    spellings = ids.map(_spelling)
    alone = ~spellings.duplicated(keep=False)
    by_spelling = dict(zip(spellings[alone], ids[alone], strict=True))
    return {name: name if name in exact else by_spelling.get(_spelling(name)) for name in names.unique()}


def _spelling(name: str) -> str:
    """3, 03 and 3.0 are one spelling, and so are Soho and SOHO."""
    number = re.fullmatch(r"0*(\d+)([.,]0+)?", name.strip())
    return number[1] if number else " ".join(name.casefold().split())
