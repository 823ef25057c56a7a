"""What is known at dispatch."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints
from bluelight.files.columns import Column, plain
from bluelight.files.times import epoch_seconds, hour_of_week
from bluelight.network.projection import to_metres
from bluelight.units import HOURS_PER_WEEK

QUERY_COLUMNS = (
    Column("id", "text", aliases=("query_id",)),
    Column(
        "depart",
        "time",
        True,
        ("departure", "depart_time", "time", "timestamp", "departure_time"),
        date_aliases=("date",),
    ),
    Column(
        "from_lat", "number", True, ("from_latitude", "origin_lat", "origin_latitude", "start_latitude", "start_lat")
    ),
    Column(
        "from_lon",
        "number",
        True,
        ("from_longitude", "from_lng", "origin_lon", "origin_longitude", "start_longitude", "start_lon"),
    ),
    Column(
        "to_lat",
        "number",
        True,
        ("to_latitude", "destination_lat", "dest_lat", "destination_latitude", "end_latitude", "end_lat"),
    ),
    Column(
        "to_lon",
        "number",
        True,
        ("to_longitude", "to_lng", "destination_lon", "dest_lon", "destination_longitude", "end_longitude", "end_lon"),
    ),
    Column("vehicle_type", "text"),
    Column("heading_deg", "number"),
)


@dataclass(frozen=True, eq=False)
class Queries:
    from_x: Floats
    from_y: Floats
    to_x: Floats
    to_y: Floats
    heading_deg: Floats  # of a vehicle under way; NaN for one that may leave in either direction
    depart_s: Floats
    slot: Ints  # vehicle type * 168 + local hour of the week
    under_way: Bools  # such a vehicle has no turnout

    def __len__(self) -> int:
        return len(self.slot)

    def __getitem__(self, rows: Ints | Bools | slice) -> "Queries":
        return Queries(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def from_table(cls, rows: pd.DataFrame, *, crs: str, timezone: str, vehicles: Sequence[str]) -> "Queries":
        """From queries or journeys. A vehicle type that is missing or unknown counts as the first of `vehicles`."""
        depart_s = epoch_seconds(rows.depart)
        vehicle = np.maximum(vehicle_numbers(rows, vehicles), 0)
        heading_deg = np.array(rows.get("heading_deg", np.full(len(rows), np.nan)), dtype=float)
        return cls(
            *to_metres(crs, rows.from_lat.to_numpy(), rows.from_lon.to_numpy()),
            *to_metres(crs, rows.to_lat.to_numpy(), rows.to_lon.to_numpy()),
            heading_deg,
            depart_s,
            vehicle * HOURS_PER_WEEK + hour_of_week(depart_s, timezone),
            np.array(rows.get("under_way", ~np.isnan(heading_deg)), dtype=bool),
        )


def vehicle_numbers(rows: pd.DataFrame, vehicles: Sequence[str]) -> Ints:
    """Each row's position in `vehicles`: 0 where it gives no type or there are none, and -1 for an unknown type."""
    if not vehicles or "vehicle_type" not in rows:
        return np.zeros(len(rows), dtype=np.int64)
    known = {plain(name): number for number, name in enumerate(vehicles)}
    codes, names = pd.factorize(rows.vehicle_type)
    return np.array([known.get(plain(name), -1) for name in names] + [0])[codes]


def vehicle_types(counts: pd.Series) -> tuple[str, ...]:
    """The distinct types among journey counts by name, the commonest first, each in its commonest spelling."""
    counts = counts[counts > 0].sort_index().sort_values(ascending=False, kind="stable")
    spellings = pd.Series(counts.index, index=[plain(name) for name in counts.index])
    by_type = counts.set_axis(spellings.index).groupby(level=0).sum().sort_values(ascending=False, kind="stable")
    return tuple(spellings[~spellings.index.duplicated()][by_type.index])
