"""A model's speeds as OSRM's segment-speed file.

The file has no place for delays at turns, for the time that the two ends take, or for the correction to the whole. So
each link takes on the mean delay at its end, and one factor then brings typical trips to the model's times.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from bluelight.arrays import Floats, owners
from bluelight.errors import InputError
from bluelight.models.best.method import BestMethod
from bluelight.models.departure import departure
from bluelight.models.model import Model
from bluelight.models.queries import Queries
from bluelight.network.roads import RoadNetwork
from bluelight.network.snapping import SnappedPoints
from bluelight.routing.costs import Costs, leg_costs, spread_turns
from bluelight.units import MPS_PER_KMH

_SLOWEST_KMH = 1  # to OSRM, 0 closes a segment
_FASTEST_KMH = 250
_TRIPS = 600
_LEAST_FACTOR = 0.5
_SCATTER_M = 1600  # along each axis, which makes a mean trip of about 2 km
# What OSRM's car profile adds of its own accord.
_TURN_S = 7.5
_TURN_STEEPNESS = 13
_SIGNAL_S = 2.0


def osrm_speeds(
    model: Model, *, depart: str | pd.Timestamp, vehicle_type: str | None = None, method: str = "best"
) -> pd.DataFrame:
    """`from_node`, `to_node` and a whole `speed_kmh`, for neighbouring nodes in the direction of travel."""
    network = model.network
    if not network.has_osm_ids:
        raise InputError(_why_no_ids(model))
    when, timing = departure(model, depart, vehicle_type), model.method(method)
    seconds = spread_turns(network, timing.link_seconds(int(when.slot[0])))
    if isinstance(timing, BestMethod):
        seconds *= _factor(model, timing, seconds, when)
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


def _factor(model: Model, timing: BestMethod, seconds: Floats, when: Queries) -> float:
    """On the links' times, so that the quickest route, with OSRM's own delays, takes as long as `predict` says."""
    network = model.network
    queries, ends = _typical_trips(model, timing, when)
    eta_s = timing.eta_s(queries, model.navigator("best").routes(queries))
    added = Costs(_SIGNAL_S * network.signals, _osrm_turn_s(network))
    quickest = model.router.routes(*ends, Costs(seconds + added.link, added.turn))
    links_s = quickest.total(leg_costs(network, quickest, Costs(seconds)))
    is_trip = (links_s > 0) & (eta_s > 0)
    if not is_trip.any():
        return 1.0
    added_s = quickest.total(leg_costs(network, quickest, added))
    return max(float((eta_s - added_s)[is_trip].sum() / links_s[is_trip].sum()), _LEAST_FACTOR)


def _typical_trips(
    model: Model, timing: BestMethod, when: Queries
) -> tuple[Queries, tuple[SnappedPoints, SnappedPoints]]:
    """Between roads that crews drive, and the same for every hour."""
    network, rng = model.network, np.random.default_rng(0)
    links = np.flatnonzero(network.mainland.inbound & network.mainland.outbound)
    weight = timing.learned.speeds.passes[links].astype(float) + 1e-9
    links = rng.choice(links, 20 * _TRIPS, p=weight / weight.sum())
    xy = np.column_stack(network.midpoints)[links]
    _, last = KDTree(xy).query(xy[:_TRIPS] + rng.normal(0, _SCATTER_M, (_TRIPS, 2)))
    (from_x, from_y), (to_x, to_y) = xy[:_TRIPS].T, xy[last].T
    queries = replace(when[np.zeros(_TRIPS, int)], from_x=from_x, from_y=from_y, to_x=to_x, to_y=to_y)
    return queries, model.navigator("metric-2").ends(queries)


def _osrm_turn_s(network: RoadNetwork) -> Floats:
    return _TURN_S / (1 + np.exp(-_TURN_STEEPNESS * (np.abs(network.turns.angle_deg) / 180 - 0.5)))


def _why_no_ids(model: Model) -> str:
    if not model.network.knows_road_kinds:
        return (
            "this model was saved without OpenStreetMap's node ids, which OSRM's speed file needs. It must be "
            "retrained for this: run `bluelight train`."
        )
    return (
        "this model's roads did not come from an OpenStreetMap file, so they lack the node ids that OSRM's speed file "
        "needs. Give the file that OSRM uses to `bluelight roads`, and retrain."
    )
