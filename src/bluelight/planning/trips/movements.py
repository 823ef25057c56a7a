"""The table of movements, the legs of trips, that a trip model is fitted to."""

import zlib
from typing import Literal

import numpy as np
import pandas as pd

from bluelight.arrays import Bools
from bluelight.errors import InputError
from bluelight.files.columns import Column, ReadSettings
from bluelight.files.tables import Source, Table, require_sound

_HELD_OUT_ONE_IN = 5
_COLUMNS = (
    Column("trip", "text"),
    Column("pattern", "text"),
    Column("leg", "text", required=True),
    Column("depart", "time", required=True),
    Column("duration_s", "amount", required=True),
    Column("length_m", "amount", required=True),
    Column("stop_s", "amount"),
    Column("from_lat", "number", required=True),
    Column("from_lon", "number", required=True),
    Column("to_lat", "number", required=True),
    Column("to_lon", "number", required=True),
)


def read_trips(source: Source, *, timezone: str = "UTC", settings: ReadSettings | None = None) -> pd.DataFrame:
    """The movements that belong to a trip, each with its `movement`, such as sphs_ph."""
    table = Table(source, _COLUMNS, settings)
    rows = require_sound(table.read(_COLUMNS, timezone=timezone), table.name)
    if not {"trip", "pattern", "stop_s"} <= set(rows):
        raise InputError(
            f"{table.name}: needs the columns trip, pattern and stop_s, as `bluelight trips generate` writes them."
        )
    rows = rows.dropna(subset=["trip", "pattern"]).drop(columns=["line", "depart_repeats"])
    return rows.assign(movement=rows.pattern + "_" + rows.leg).reset_index(drop=True)


def is_held_out(trips: pd.DataFrame) -> Bools:
    """A fixed random fifth of the trips (4.3), told by their ids alone."""
    hashes = np.array([zlib.crc32(str(trip).encode()) for trip in trips.trip], dtype=np.int64)
    return hashes % _HELD_OUT_ONE_IN == 0


def end_points(movements: pd.DataFrame, end: Literal["from", "to"]) -> pd.DataFrame:
    return pd.DataFrame({"lat": movements[f"{end}_lat"], "lon": movements[f"{end}_lon"]})
