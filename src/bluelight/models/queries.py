"""Queries: what is known at dispatch."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints
from bluelight.errors import InputError
from bluelight.files.columns import Column
from bluelight.files.times import epoch_seconds, from_epoch_seconds
from bluelight.models.public_holidays import hour_of_traffic_week
from bluelight.models.vehicles import vehicle_numbers_or_commonest
from bluelight.network.projection import to_metres
from bluelight.network.road_kinds import KINDS_OF_WORD, UNSTATED
from bluelight.units import HOURS_PER_WEEK

UNKNOWN_KIND = -1
_DEPART = ("departure", "depart_time", "time", "timestamp", "departure_time")
_FROM_LAT = ("from_latitude", "origin_lat", "origin_latitude", "start_latitude", "start_lat")
_FROM_LON = ("from_longitude", "from_lng", "origin_lon", "origin_longitude", "start_longitude", "start_lon")
_TO_LAT = ("to_latitude", "destination_lat", "dest_lat", "destination_latitude", "end_latitude", "end_lat")
_TO_LON = ("to_longitude", "to_lng", "destination_lon", "dest_lon", "destination_longitude", "end_longitude", "end_lon")
QUERY_COLUMNS = (
    Column("id", "text", aliases=("query_id",)),
    Column("depart", "time", required=True, aliases=_DEPART, date_aliases=("date",)),
    Column("from_lat", "number", required=True, aliases=_FROM_LAT),
    Column("from_lon", "number", required=True, aliases=_FROM_LON),
    Column("to_lat", "number", required=True, aliases=_TO_LAT),
    Column("to_lon", "number", required=True, aliases=_TO_LON),
    Column("vehicle_type", "text"),
    Column("heading_deg", "bearing", fallbacks=("heading", "bearing", "course")),
    Column("to_road_kind", "text"),
)


@dataclass(frozen=True, eq=False)
class Queries:
    from_x: Floats
    from_y: Floats
    to_x: Floats
    to_y: Floats
    heading_deg: Floats  # of a vehicle under way; NaN for one that may leave in either direction
    depart_s: Floats
    slot: Ints  # vehicle type * 168 + local hour of the week, in which a public holiday is a Sunday
    minute: Floats  # past that hour
    under_way: Bools  # such a vehicle has no turnout
    to_kinds: Ints  # the kinds of road that the destination is said to be on

    def __len__(self) -> int:
        return len(self.slot)

    def __getitem__(self, rows: Ints | Bools | slice) -> "Queries":
        return Queries(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def from_table(
        cls, rows: pd.DataFrame, *, crs: str, timezone: str, vehicles: Sequence[str], holidays: Sequence[str]
    ) -> "Queries":
        """From queries or journeys. A vehicle type that is missing or unknown counts as the first of `vehicles`."""
        depart_s = epoch_seconds(rows.depart)
        from_x, from_y = to_metres(crs, rows.from_lat.to_numpy(), rows.from_lon.to_numpy())
        to_x, to_y = to_metres(crs, rows.to_lat.to_numpy(), rows.to_lon.to_numpy())
        heading_deg = np.array(rows.get("heading_deg", np.full(len(rows), np.nan)), dtype=float)
        hour = hour_of_traffic_week(depart_s, timezone, holidays)
        slot = vehicle_numbers_or_commonest(rows, vehicles) * HOURS_PER_WEEK + hour
        local = from_epoch_seconds(depart_s).tz_convert(timezone)
        minute = np.array(local.minute + local.second / 60, dtype=float)
        under_way = np.array(rows.get("under_way", ~np.isnan(heading_deg)), dtype=bool)
        to_kinds = stated_kinds(rows, "to_road_kind")
        return cls(from_x, from_y, to_x, to_y, heading_deg, depart_s, slot, minute, under_way, to_kinds)


def require_known_kinds(places: pd.DataFrame) -> None:
    unknown = places[stated_kinds(places, "road_kind") == UNKNOWN_KIND]
    if len(unknown):
        raise InputError(f"{unknown_kind(unknown.road_kind.iloc[0], column='road_kind')}. Mend it, or leave it blank.")


def unknown_kind(word: str, *, column: str) -> str:
    return f"{column} {word!r} is not one of {', '.join(KINDS_OF_WORD)}"


def stated_kinds(rows: pd.DataFrame, column: str) -> Ints:
    """UNSTATED where the column is absent or empty, and UNKNOWN_KIND where it holds another word."""
    if column not in rows:
        return np.full(len(rows), UNSTATED)
    kinds = rows[column].astype("str").str.strip().str.lower().map(KINDS_OF_WORD).fillna(UNKNOWN_KIND)
    return np.where(rows[column].isna(), UNSTATED, kinds).astype(np.int64)
