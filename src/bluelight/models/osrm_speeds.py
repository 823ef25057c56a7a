"""A model's speeds as OSRM's segment-speed file."""

import numpy as np
import pandas as pd

from bluelight.arrays import owners
from bluelight.errors import InputError
from bluelight.models.departure import departure_slot
from bluelight.models.model import Model
from bluelight.units import MPS_PER_KMH

_SLOWEST_KMH = 1  # to OSRM, 0 closes a segment
_FASTEST_KMH = 250


def osrm_speeds(
    model: Model, *, depart: str | pd.Timestamp, vehicle_type: str | None = None, method: str = "best"
) -> pd.DataFrame:
    """`from_node`, `to_node` and a whole `speed_kmh`, for each pair of neighbouring nodes in the direction of travel."""
    network = model.network
    if not network.has_osm_ids:
        raise InputError(_why_no_ids(model))
    seconds = model.method(method).link_seconds(departure_slot(model, depart, vehicle_type)).link
    speed_kmh = (network.length_m / seconds / MPS_PER_KMH).round().clip(_SLOWEST_KMH, _FASTEST_KMH).astype(int)
    link = owners(network.first_point)
    start = np.flatnonzero((link[:-1] == link[1:]) & (link[:-1] < model.mapped_links))
    segments = pd.DataFrame(
        {
            "from_node": network.point_id[start],
            "to_node": network.point_id[start + 1],
            "speed_kmh": speed_kmh[link[start]],
        }
    )
    is_published = (segments.from_node > 0) & (segments.to_node > 0)  # an editor's new nodes have negative ids
    return segments[is_published].reset_index(drop=True)


def _why_no_ids(model: Model) -> str:
    if not model.network.knows_road_kinds:
        return (
            "this model was saved without OpenStreetMap's node ids, which OSRM's speed file needs. It must be retrained "
            "for this: run `bluelight train`."
        )
    return (
        "this model's roads did not come from an OpenStreetMap file, so they lack the node ids that OSRM's speed file "
        "needs. Give the file that OSRM uses to `bluelight roads`, and retrain."
    )
