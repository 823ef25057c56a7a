"""Begin and end each activation at its own times, though no fix was taken just then."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Ints
from bluelight.avls.dispatch import ACTIVATION_TIMES
from bluelight.avls.stops import STANDING_M
from bluelight.files.times import epoch_seconds
from bluelight.network.projection import great_circle_m

_LABELS = ("status", "incident_id", "category", "vehicle_type", *ACTIVATION_TIMES)


class _Edges(NamedTuple):
    """Pairs of neighbouring rows, between which an activation begins or ends."""

    inside: Ints
    outside: Ints


def pin_to_activations(rows: pd.DataFrame) -> pd.DataFrame:
    """For rows in driving order.

    A vehicle that stood before its dispatch was still there at the dispatch, and one that stood after its arrival was
    there already. So that fix joins the activation, under the activation's time.
    """
    if "dispatched" not in rows:
        return rows
    rows = rows.copy()
    _pin(rows, "dispatched", outwards=-1)
    _pin(rows, "arrived", outwards=1)
    return rows


def _pin(rows: pd.DataFrame, edge: str, *, outwards: int) -> None:
    """`edge` is the column of the activation's time, and `outwards` the step from a row inside it to one outside."""
    inside, outside = _find_edges(rows, edge, outwards)
    beyond = (outside + outwards).clip(0, len(rows) - 1)
    stood = _same_spot(rows, outside, inside) | _same_spot(rows, outside, beyond)
    pinned = rows.index[outside[stood]]
    rows.loc[pinned, "time"] = rows[edge].array[inside[stood]]
    for label in rows.filter(_LABELS):
        rows.loc[pinned, label] = rows[label].array[inside[stood]]


def _find_edges(rows: pd.DataFrame, edge: str, outwards: int) -> _Edges:
    vehicle = rows.callsign.cat.codes.to_numpy()
    time_s = epoch_seconds(rows.time)
    edge_s = epoch_seconds(rows[edge])
    inside = np.flatnonzero(outwards * (edge_s - time_s) > 0)
    neighbour = (inside + outwards).clip(0, len(rows) - 1)
    past_edge = outwards * (time_s[neighbour] - edge_s[inside]) > 0
    is_edge = (vehicle[neighbour] == vehicle[inside]) & past_edge
    if edge == "arrived":
        in_next_activation = epoch_seconds(rows.dispatched.iloc[neighbour]) > edge_s[inside]
        is_edge &= ~in_next_activation
    return _Edges(inside=inside[is_edge], outside=neighbour[is_edge])


def _same_spot(rows: pd.DataFrame, fix: Ints, other: Ints) -> Bools:
    """Whether they are two fixes of one standing vehicle."""
    vehicle = rows.callsign.cat.codes.to_numpy()
    lat = rows.lat.to_numpy()
    lon = rows.lon.to_numpy()
    close = great_circle_m(lat[fix], lon[fix], lat[other], lon[other]) < STANDING_M
    return close & (vehicle[fix] == vehicle[other]) & (fix != other)
